"""`hmmer-mpi`, in small tasks. Until its job has been requeued, it does a few of them and then sleeps."""

import itertools
import os
import sys
import time
from pathlib import Path

from hmmer_mpi.cli.main import main
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.parallel import local
from hmmer_mpi.search import targets

perform, numbers = local.perform, itertools.count()


def perform_slowly(job):
    if next(numbers) >= 3:
        time.sleep(600)
    return perform(job)


if __name__ == "__main__":
    targets.SHARD_RESIDUES, hmmbuild.BATCH_ALIGNMENTS = 4000, 1
    if os.environ.get("SLURM_RESTART_COUNT", "0") != "0" or os.environ.get("RESTARTED", "0") != "0":
        Path("requeued").touch()
    elif {"--mpi", "1/3"} & set(sys.argv):
        local.perform = perform_slowly
    main()
