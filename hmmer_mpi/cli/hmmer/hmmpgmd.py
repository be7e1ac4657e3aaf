"""Runs hmmpgmd, the search server, or one of its workers."""

import asyncio
import os
import socket
import warnings
from contextlib import ExitStack, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

from hmmer_mpi.cli.parsing import hmmer_style
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.formats.io.changes import current_watch
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.hmmer.hmmpgmd import REQUEST, Limits
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.server import workers
from hmmer_mpi.server.hmmpgmd import sockets
from hmmer_mpi.server.hmmpgmd.clients import Clients
from hmmer_mpi.server.hmmpgmd.databases import Databases
from hmmer_mpi.server.hmmpgmd.rank_crew import RankCrew
from hmmer_mpi.server.hmmpgmd.remote_workers import Terms, read_terms, work_for
from hmmer_mpi.server.hmmpgmd.resident_crew import ResidentCrew
from hmmer_mpi.server.hmmpgmd.searches import Crew, Searcher, rehearse


def run(call: Call) -> None:
    if not (call["--worker"] or call["--seqdb"] or call["--hmmdb"]):
        raise UsageError("Give --seqdb, --hmmdb or both.")
    run_in_parallel(call, partial(_work if call["--worker"] else _serve, call))


def _serve(call: Call, runner: Runner) -> None:
    limits, address, paths = call.settings(Limits), call["--bind"], (call["--seqdb"], call["--hmmdb"])
    backlog = max(call["--ccncts"], limits.clients)

    async def serve(for_clients: socket.socket, for_workers: socket.socket | None) -> None:
        host, port = for_clients.getsockname()[:2]
        if not sockets.is_loopback(host):
            what = "search, or join as a worker" if for_workers else "search"
            warnings.warn(f"whoever can reach {host} may {what}, without a password", RuntimeWarning, stacklevel=1)
        _tell(f"{databases.describe()}Listening at {host}, port {port}.")
        with ExitStack() as stack:
            if for_workers:
                terms = Terms(*paths, str(Path.cwd()), databases.checksum(), asdict(limits))
                admission = await searcher.remote_workers.admit(for_workers, call["--wcncts"], terms, _tell)
                stack.callback(admission.close)
            await Clients(limits, searcher, call["--protocol"]).serve(for_clients, backlog)

    with ExitStack() as stack:
        # The ports come first, so that one in use is told at once, and early clients wait for the databases.
        for_clients, for_workers = stack.enter_context(sockets.listen(address, call["--cport"], backlog)), None
        if call["--master"]:
            for_workers = stack.enter_context(sockets.listen(address, call["--wport"], call["--wcncts"]))
        _write_pid(call)
        databases = Databases.load(*paths, runner, by_number=not call["--names"], on_ranks=call["--mpi"])
        crew = _hire_crew(call, runner, databases)
        searcher = Searcher(databases, limits, _read_options, crew)
        asyncio.run(crew.work_during(serve(for_clients, for_workers)))


def _work(call: Call, runner: Runner) -> None:
    _write_pid(call)
    with sockets.connect(call["--worker"], call["--wport"]) as master:
        terms = read_terms(master)
        databases = Databases.load(terms.path_here(terms.seqdb), terms.path_here(terms.hmmdb), runner)
        if databases.checksum() != terms.checksum:
            names = " or ".join(filter(None, (terms.seqdb, terms.hmmdb)))
            raise HmmerMpiError(f"{names} is not the same here as when the master read it")
        crew = _hire_crew(call, runner, databases)
        searcher = Searcher(databases, Limits(**terms.limits), _read_options, crew)
        _tell(f"{databases.describe()}Working for the master at {call['--worker']}.")
        asyncio.run(crew.work_during(work_for(master, runner.workers, terms, searcher.search_share)))


def _hire_crew(call: Call, runner: Runner, databases: Databases) -> Crew:
    if call["--mpi"] or not workers.is_possible():  # Many MPI libraries do not survive a fork.
        return RankCrew(runner)
    rehearse(databases)
    if watch := current_watch():
        watch.minds_replacement = False
    return ResidentCrew(runner.workers, databases.parts())


def _read_options(words: list[str]) -> Call:
    if (request := hmmer_style.parse(REQUEST, words)) is None:
        raise UsageError(f"The options of a request are {', '.join(REQUEST.options)}.")
    request.check()
    return request


def _tell(news: str) -> None:
    """A server outlives whoever has read its first lines."""
    with suppress(OSError):
        os.write(1, f"{news}\n".encode(errors="replace"))


def _write_pid(call: Call) -> None:
    if call["--pid"]:
        with open_output(call["--pid"]) as output:
            output.write(f"{os.getpid()}\n")
