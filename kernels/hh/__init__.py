"""The kernels of HH-suite's programs: they read and print A3M and HHM text, build profiles, and compare them.

The folders go by stage: `text`, `profiles`, `bulk` and `comparing`. `prefilter` stands beside them, as do the codes,
arithmetic and matrices that all share. They may import `domains`, `filters` and `runtime`.
"""
