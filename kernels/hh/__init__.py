"""The kernels of HH-suite's programs: they read and print A3M and HHM text, build profiles, and compare them.

They may import `domains`, `filters` and `runtime`.
"""
