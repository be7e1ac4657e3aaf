"""The shape of the byte tables in pressed files, which are striped for vectors of 128 bits on every CPU."""

from hmmer_mpi.kernels.runtime.jit import inline

VECTOR_BYTES = 16
WRAPPED_VECTORS = 17  # each row of SSV's table goes on into a repeat of its start


@inline
def byte_vectors(M: int) -> int:
    return max(2, (M + VECTOR_BYTES - 1) // VECTOR_BYTES)
