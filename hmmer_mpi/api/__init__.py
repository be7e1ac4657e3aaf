"""The Python API. It turns keywords into a call, and runs the same functions as the commands.

Only the names that `hmmer_mpi` itself exports are public. It may import every other package but `cli` and `server`.
"""
