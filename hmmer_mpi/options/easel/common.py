"""Declares the options that several of Easel's tools share."""

from hmmer_mpi.options.option import Option
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, Text, whole


class _Character(Text):
    def parse(self, text: str) -> str:
        if len(text) != 1 or not "!" <= text <= "~":
            raise ValueError("must be one visible character of ASCII")
        return text


CHARACTER = _Character("C")

SEQFILE = Option("<seqfile>", "the sequences, in any format; - reads standard input", INPUT)
INFORMAT = Option("--informat", "the format of the input, if it is not to be guessed", FORMAT)
OUTFILE = Option("-o", "write to OUT, not to standard output", OUTPUT)
SEED = Option("--seed", "the seed of the random numbers; 0 draws a new one in each run", whole(0), "0")
