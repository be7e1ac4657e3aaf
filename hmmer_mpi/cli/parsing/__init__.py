"""From the words of a command line to a Call, or to a help page. It may import `options`, and no NumPy."""

TAB_VARIABLE = "_HMMER_MPI_COMPLETE"  # users keep scripts that set it
