"""The command line of shell."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import whole

PROGRAM = Program(
    "shell",
    'give this shell what exec gives a pipeline: eval "$(hmmer-mpi shell)"',
    groups=[
        Group("Lifetime", Option("--pid", "stop the workers when process N ends [the shell that evaluates]", whole(1)))
    ],
)
