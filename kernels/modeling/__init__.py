"""The kernels that weigh rows, count them into a profile, calibrate it, and sample from it.

They may import `domains`, `filters` and `runtime`.
"""
