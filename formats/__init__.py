"""The plain records, and a module for each file format, in a folder for each kind of content.

`detection` tells what a file holds. The records that the Python API gives out stand here at the top, since their
module paths are a promise; the others are in `records/`. This package may import `kernels` and `errors`.
"""
