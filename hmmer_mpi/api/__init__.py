"""The Python API. Only the names that `hmmer_mpi` itself exports are public.

It reads options by the commands' declarations, and runs the commands' functions. Nothing else imports it.
"""
