"""Runs hmmpgmd, the search server."""

import os
import warnings
from contextlib import ExitStack

from hmmer_mpi.cli.parsing import hmmer_style
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.hmmer.hmmpgmd import REQUEST, Limits
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.server.hmmpgmd import sockets
from hmmer_mpi.server.hmmpgmd.answers import Answerer
from hmmer_mpi.server.hmmpgmd.clients import Clients
from hmmer_mpi.server.hmmpgmd.databases import Databases
from hmmer_mpi.server.hmmpgmd.turns import Turns


def run(call: Call) -> None:
    if call["--worker"]:
        _stand_by(call)
    elif call["--seqdb"] or call["--hmmdb"]:
        run_in_parallel(call, lambda runner: _serve(call, runner))
    else:
        raise UsageError("Give --seqdb, --hmmdb or both.")


def _serve(call: Call, runner: Runner) -> None:
    limits, address = call.settings(Limits), call["--bind"]
    with ExitStack() as stack:
        # The ports come first, so that one in use is told at once, and early clients wait for the databases.
        backlog = max(call["--ccncts"], limits.clients)
        listener = stack.enter_context(sockets.listen(address, call["--cport"], backlog))
        if call["--master"]:
            stack.enter_context(sockets.holding_workers(address, call["--wport"], call["--wcncts"]))
        _write_pid(call)
        databases, turns = Databases.load(call, runner), Turns()
        answerer = Answerer(databases, limits, _read_options)
        stack.enter_context(Clients(listener, limits, answerer.plan, turns).served())
        host, port = listener.getsockname()[:2]
        if not sockets.is_loopback(host):
            warnings.warn(f"whoever can reach {host} may search, without a password", RuntimeWarning, stacklevel=1)
        with open_output(None) as output:
            output.write(f"{databases.describe()}Listening at {host}, port {port}.\n")
        turns.work(runner)


def _read_options(words: list[str]) -> Call:
    if (request := hmmer_style.parse(REQUEST, words)) is None:
        raise UsageError(f"The options of a request are {', '.join(REQUEST.options)}.")
    request.check()
    return request


def _stand_by(call: Call) -> None:
    _write_pid(call)
    with sockets.connect(call["--worker"], call["--wport"]) as master:
        message = "this worker only waits: the master searches on its own cores. For more machines, give it --mpi"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        sockets.await_end(master)


def _write_pid(call: Call) -> None:
    if call["--pid"]:
        with open_output(call["--pid"]) as output:
            output.write(f"{os.getpid()}\n")
