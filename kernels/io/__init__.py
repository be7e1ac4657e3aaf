"""The kernels that parse and print files, and that fill and check the tables of pressed libraries.

Those for A3M and HHM text are in `hh`, with the codes that they use. These may import `domains`, `filters` and
`runtime`.
"""
