"""The stages that narrow a long DNA sequence down to windows, and that score the hits within them.

This package imports `domains`, `filters` and `runtime`.
"""
