"""Compiled code, which takes arrays and fills arrays. `runtime.jit` says how a kernel is written.

`filters/` and `domains/` are the stages of a search, `modeling/` builds profiles, `io/` parses and prints files, and
`hh/` does the work of HH-suite's programs. A kernel imports nothing but other kernels, since the cache watches no
other source. This folder is linked into the package, and is imported only as `hmmer_mpi.kernels`.
"""
