"""Runs esl-selectn, which picks lines of a file at random."""

from hmmer_mpi.easel.chance import Dice
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    with InputFile(call["<file>"]) as source:
        lines = Dice(call["--seed"]).sample((line for _, line in source.lines()), call["<n>"])
    if len(lines) < call["<n>"]:
        raise InputError(source.name, f"it has {len(lines)} lines, which is too few to pick {call['<n>']}")
    with open_output(None) as output:
        output.write("".join(f"{line}\n" for line in lines))
