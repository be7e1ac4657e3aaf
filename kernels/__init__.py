"""Compiled code: arrays in, arrays out. `runtime.jit` says how a kernel is written.

`filters/` and `domains/` are the stages of a search, `modeling/` builds profiles, `io/` parses and prints text, and
`hh/` compares profiles with each other. A kernel imports nothing but other kernels, since the cache watches no other
source.
"""
