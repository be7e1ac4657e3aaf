"""The command lines of HMMER's programs, a module for each. They may import the rest of `options`."""
