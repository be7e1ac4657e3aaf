"""Loading MPI, checking it against the launcher, and giving up on a job."""

import sys
import time
import traceback
from typing import TYPE_CHECKING, NoReturn

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.launcher import find_launch

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def join_world() -> "Intracomm | None":
    """The communicator of all ranks.

    If the launcher does not match the library, the first process raises and the others get None.
    """
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        # Every such process raises: if only its own node lacks the library, nobody else can know.
        raise HmmerMpiError(
            "--mpi needs an MPI library, and none could be loaded. On a cluster, load the site's MPI "
            'module (such as `module load openmpi`). Elsewhere, run `pip install ".[mpich]"` in '
            "hmmer-mpi's source folder. Without --mpi, threads use all the cores of one machine."
        ) from error
    launch = find_launch()
    if launch is None or launch.size <= 1 or MPI.COMM_WORLD.size > 1:
        return MPI.COMM_WORLD
    if launch.rank > 0:
        return None
    raise HmmerMpiError(
        f"{launch.size} processes were started by {launch.launcher}, but the MPI library "
        f"({MPI.get_vendor()[0]}) sees each one alone, so the two do not match. Use the mpiexec that came "
        "with this library, or `srun --mpi=pmi2` for MPICH and `srun --mpi=pmix` for Open MPI. To use the "
        "launcher's library instead, uninstall any `mpich` or `openmpi` wheel, or set MPI4PY_LIBMPI to it."
    )


def abort_job(comm: "Intracomm", error: BaseException | None) -> NoReturn:
    """End every rank, when messages can no longer do so and the others would wait forever."""
    interrupted = isinstance(error, KeyboardInterrupt)
    try:
        if not interrupted:
            sys.stderr.write(f"Rank {comm.rank} cannot go on, and ends the job.\n")
            traceback.print_exception(error)
            sys.stderr.flush()
            time.sleep(0.2)  # the launcher drops output that it has not forwarded yet
    finally:
        comm.Abort(130 if interrupted else 1)
