"""From an alignment, or from one sequence, to a calibrated profile, and from there to the tables that kernels read.

It may import `options`, `parallel`, `formats` and `kernels`.
"""
