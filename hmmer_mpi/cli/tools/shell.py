"""shell: commands that give a running shell our programs, with resident workers behind them."""

import shlex
import sys

from hmmer_mpi.cli.tools.exec import PROGRAMS
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call
from hmmer_mpi.server.session import serve_shell


def run(call: Call) -> None:
    if call["--pid"] is None:
        # Our parent may be a subshell that ends at once, so the shell that evaluates this is asked for its own id.
        line = f'eval "$({shlex.join([sys.executable, "-P", "-m", "hmmer_mpi.cli", "shell"])} --pid $$)"'
    else:
        line = f'export PATH={shlex.quote(str(serve_shell(call["--pid"], PROGRAMS)))}:"$PATH"'
    with open_output(None) as output:
        output.write(f"{line}\n")
