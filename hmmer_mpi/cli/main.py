"""The `hmmer-mpi` command: finds the program, and turns expected failures into one line each."""

import gc
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from hmmer_mpi import __version__, address_space
from hmmer_mpi.cli.catalog import SUMMARIES, TASKS
from hmmer_mpi.errors import HmmerMpiError, InputWarning
from hmmer_mpi.formats.changes import Watch

FAILED = 1
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE

_TAB_VARIABLE = "_HMMER_MPI_COMPLETE"  # users keep scripts that set it


class _Programs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"hmmer_mpi.cli.{cmd_name}").PROGRAM if cmd_name in SUMMARIES else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, SUMMARIES))
        for task, programs in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in programs.items()])


def _print_completion(context: click.Context, _: click.Parameter, shell: str | None) -> None:
    if shell:
        from hmmer_mpi.cli import completion

        click.echo(completion.script(_toolkit, shell, _TAB_VARIABLE))
        context.exit()


@click.group(
    cls=_Programs,
    no_args_is_help=False,
    subcommand_metavar="PROGRAM [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="hmmer-mpi %(version)s")
@click.option(
    "--completion",
    type=click.Choice(["bash", "zsh", "fish"]),
    callback=_print_completion,
    expose_value=False,
    help="Show a script for Tab completion and exit.",
)
def _toolkit() -> None:
    """Profile HMM searches with HMMER's and HH-suite's answers, on vector kernels, threads and MPI.

    `hmmer-mpi PROGRAM -h` lists a program's options.
    """


def run(args: Sequence[str], linked: bool = False, watch: Watch | None = None) -> int:
    """Run one command line, and return its exit status. If `linked`, the user called args[0] by that name."""
    toolkit = "" if linked else "hmmer-mpi"
    try:
        if request := os.environ.get(_TAB_VARIABLE):
            from hmmer_mpi.cli import completion

            click.echo(completion.answer(_toolkit, request, _TAB_VARIABLE))
            return 0
        address_space.require_room_to_start()
        with warnings.catch_warnings(), (watch or Watch()).in_force():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            with _toolkit.make_context(toolkit, list(args)) as context:
                context.meta["linked"] = linked
                _toolkit.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.UsageError as error:
        command = f"{toolkit} {args[0]}".lstrip() if args and args[0] in SUMMARIES else "hmmer-mpi"
        return _fail(f"{error.format_message()} (For help: {command} -h)", args)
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
    sys.stderr.write("".join(f"# {line}\n" for line in f"Warning: {message}".splitlines()))


def _fail(message: str, args: Sequence[str]) -> int:
    # Without --mpi, the processes of one launcher are separate jobs, each with errors of its own.
    if not any(word in ("--mp", "--mpi", "-mpi") for word in args) or _is_lead_process():
        sys.stderr.write(f"Error: {message}\n")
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
    status = run(sys.argv[1:], linked, Watch(on_mapping=_catch_faults))
    if status != 0:
        _drop_unwritable_output()
    gc.freeze()  # spares the collections at exit
    sys.exit(status)


def _catch_faults(watch: Watch) -> None:
    from hmmer_mpi.cli.faults import catch_faults

    catch_faults(watch)


def _drop_unwritable_output() -> None:
    """Python would try again at exit, and complain a second time."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
