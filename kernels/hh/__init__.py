"""The kernels of HH-suite's half: they build profiles in its way, and compare them with each other.

They may import `io`, `filters` and `runtime`.
"""
