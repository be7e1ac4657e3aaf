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
    notes="""
    It ends with the command's status, or 127 if there is no such command and 126 if it cannot be run. Signals are
    passed on, and if exec is killed, so are the command and the workers.

    Calls that come at once get a worker each. A worker keeps the targets and libraries that several calls have read, in
    up to a quarter of its share of the memory, and notices when their files change. The socket is in a temporary folder
    that only you can enter, and nothing listens on the network.

    A call still works, but starts a process of its own, if it uses MPI, or if `ulimit -v`, `-d` or `-t` limits it, as
    Grid Engine's `h_vmem` does. It also does so if it differs from exec in its user, `nice` value, control group,
    container, `ulimit -u` or character encoding, or in a variable that is read at the start, such as `HMMER_MPI_*`,
    `NUMBA_*` and `LD_PRELOAD`. The last cases are that it cannot reach the workers, names `/dev/tty`, has a standard
    stream closed, or has over about 200 kB of arguments and environment.
    """,
)
