"""The command line of exec."""

from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program


class _Word:
    """Any text, even an empty one."""

    metavar = "WORD"

    def parse(self, text: str) -> str:
        return text


PROGRAM = Program(
    "exec",
    "run a pipeline with our programs on its PATH, served by resident workers",
    arguments=[Option("<command>", "the command and its arguments; put -- before it", _Word(), repeats=True)],
)
