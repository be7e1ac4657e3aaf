"""Runs the `hmmer-mpi` command. It finds the program, and turns expected failures into one line each."""

import atexit
import gc
import os
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn, TextIO

from hmmer_mpi import address_space
from hmmer_mpi.cli.running.bytecode import remembering_classes, remembering_modules
from hmmer_mpi.cli.running.lean_numpy import make_numpy_lean
from hmmer_mpi.cli.running.module_finder import ModuleFinder
from hmmer_mpi.errors import FAILED, EarlyExit, HmmerMpiError, InputWarning, UsageError
from hmmer_mpi.formats.io.changes import FileWatch
from hmmer_mpi.options.catalog import MPI_FLAGS, SUMMARIES

INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE


def run(args: Sequence[str], linked: bool = False, watch: FileWatch | None = None) -> int:
    """Run one command line, and return its exit status. If `linked`, the user called args[0] by that name."""
    from hmmer_mpi.cli.dispatch import dispatch  # only now, so that `main` can make the import cheaper

    toolkit = "" if linked else "hmmer-mpi"
    try:
        address_space.require_room_to_start()
        with warnings.catch_warnings(), (watch or FileWatch()).in_force():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            dispatch(args, linked)
    except EarlyExit as stop:
        return stop.status
    except UsageError as error:
        command = f"{toolkit} {args[0]}".lstrip() if args and args[0] in SUMMARIES else "hmmer-mpi"
        return _fail(f"{error} (For help: {command} -h)", args)
    except BrokenPipeError:
        return PIPE_CLOSED
    except HmmerMpiError as error:
        return _fail(str(error), args)
    except Exception as error:
        shortage = address_space.explain_shortage(error)
        if not shortage and not isinstance(error, OSError):
            raise
        return _fail(shortage or str(error), args)
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    # As comments, since pipelines merge this stream into the report that they parse.
    _tell("".join(f"# {line}\n" for line in f"Warning: {message}".splitlines()))


def _tell(text: str) -> None:
    """Write to standard error. If that is closed or full, only this text is lost, and not the run's results."""
    if sys.stderr is not None:
        try:
            sys.stderr.write(text)
        except OSError:
            _discard(sys.stderr)


def _fail(message: str, args: Sequence[str]) -> int:
    # Without --mpi, the processes of one launcher are separate jobs, each with errors of its own.
    if MPI_FLAGS.isdisjoint(args) or _is_lead_process():
        _tell(f"Error: {message}\n")
    else:
        time.sleep(1)  # a launcher may kill rank 0, before it has spoken, as soon as another rank fails
    return FAILED


def _is_lead_process() -> bool:
    from hmmer_mpi.parallel import is_lead_process

    return is_lead_process()


def main(linked: bool = False) -> NoReturn:
    """Run the command line, with the settings that suit a process of our own."""
    # We call no BLAS, whose idle threads would slow the start and crowd a node that is full of ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    address_space.reserve_sparingly()
    # Imports and hits make many small objects but few cycles, so frequent collections are wasted.
    gc.set_threshold(100_000)
    make_numpy_lean()
    sys.meta_path.insert(0, ModuleFinder())
    program = next(filter(SUMMARIES.__contains__, sys.argv[1:2]), "")
    with remembering_modules(program), remembering_classes(program):
        status = run_as_process(sys.argv[1:], linked)
    _exit(status)


def _exit(status: int) -> NoReturn:
    """End the process without taking its modules apart, which would cost a small run a twentieth of its time.

    Python's own way is kept where it has work to do: to wait for a thread, or to return to a profiler.
    """
    awaited = [thread for thread in threading.enumerate() if not thread.daemon]
    if len(awaited) == 1 and not (sys.getprofile() or sys.gettrace()):
        atexit._run_exitfuncs()
        with suppress(OSError, ValueError):  # Python will try again, and tell of the failure
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            if "mpi4py" in sys.modules:
                from hmmer_mpi.parallel.mpi.ending import leave

                leave(status)
            os._exit(status)
    gc.freeze()  # spares the collections at exit
    sys.exit(status)


def run_as_process(args: Sequence[str], linked: bool) -> int:
    """Like `run`, for a process whose signals and standard streams are ours: a command's, or a resident worker."""
    watch = FileWatch(on_mapping=_catch_faults)
    status = run(args, linked, watch)
    watch.files.clear()  # The handler of faults keeps the watch, which must not hold a worker's files open.
    if status != 0:
        _drop_unwritable_output()
    return status


def _catch_faults(watch: FileWatch) -> None:
    from hmmer_mpi.cli.running.faults import catch_faults

    catch_faults(watch)


def _drop_unwritable_output() -> None:
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        _discard(sys.stdout)


def _discard(stream: TextIO) -> None:
    """Drop what a stream could not write, or Python would try again at exit and complain twice."""
    nothing = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nothing, stream.fileno())
    os.close(nothing)
