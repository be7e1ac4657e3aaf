"""The plain records, and a module for each file format, in a folder for each kind of content.

`registry` finds the formats, `detection` tells which one a file is in, and `ssi` is the index of any kind of content.
The records that the Python API gives out stand here at the top, since their module paths are a promise; the others are
in `records/`. This package may import `kernels`, `address_space`, `extras` and `errors`. It is a link in the package,
imported only as `hmmer_mpi.formats`.
"""
