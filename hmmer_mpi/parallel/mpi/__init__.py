"""Tasks on MPI ranks. Only `world` and `ending` may be imported before it is known that there is an MPI library."""
