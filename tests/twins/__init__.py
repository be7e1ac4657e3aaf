"""The plain twins of the fast kernels: the same results, from a few simple loops."""
