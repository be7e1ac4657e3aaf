"""HMMER's and HH-suite's answers, on vector kernels, threads and MPI."""

__version__ = "0.1.0"
