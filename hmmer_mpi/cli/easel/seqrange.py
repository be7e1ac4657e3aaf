"""Runs esl-seqrange, which says which sequences of a file fall to one of several jobs."""

from hmmer_mpi.easel.sfetch import count_sequences
from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    path, job, jobs = call["<seqfile>"], call["<job>"], call["<jobs>"]
    if job > jobs:
        raise UsageError(f"<job> must be at most <jobs>, but {job} is more than {jobs}.")
    count = count_sequences(path, call["--informat"])
    if count < jobs:
        raise InputError(path, f"it has {count:,} sequences, which is too few for {jobs:,} jobs")
    share, spare = divmod(count, jobs)  # the first jobs take one more each
    before, last = (number * share + min(number, spare) for number in (job - 1, job))
    with open_output(None) as output:
        output.write(f"{before + 1}-{last}\n")
