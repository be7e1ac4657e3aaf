"""Prints a program's help page, and all that the command says before a program is chosen. click lays them out."""

import textwrap
from collections.abc import Sequence

import click

from hmmer_mpi import __version__
from hmmer_mpi.cli.parsing import completion
from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.catalog import SUMMARIES, TASKS
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Menu, Program

_WIDTH = 110
_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": _WIDTH}

# To keep the list of programs short, each of these shares its line with a close relative, and says what that is for.
_RELATIVES = {
    "hhsearch": ("hhsearch_omp", "many queries"),
    "hhblits": ("hhblits_omp", "many queries"),
    "plot": ("hmmlogo", "the logo as numbers"),
    "exec": ("shell", "for this shell"),
}


def show_help(program: Program, command: str) -> None:
    """Print a program's help page. `command` is the words by which it was called."""
    page = click.HelpFormatter(max_width=_WIDTH)
    page.write(program.banner())
    page.write_usage(command, program.usage)
    sections = [("Arguments", [(argument.name, argument.help) for argument in program.arguments])]
    sections += [(group.title, [_help_row(option) for option in group.options]) for group in program.groups]
    for title, rows in [*sections, ("Help", [("-h, --help", "show this page")])]:
        if rows:
            with page.section(title):
                page.write_dl(rows)
    if program.notes:
        with page.section("Notes"):
            page.write_text("\n\n".join(program.note_paragraphs))
    click.echo(page.getvalue().rstrip("\n"))


def _help_row(option: Option) -> tuple[str, str]:
    return option.usage, option.help if option.default is None else f"{option.help} [{option.default}]"


def answer_menu(menu: Menu | None, command: str, words: Sequence[str]) -> None:
    """Answer words that choose no program of a menu, or of the whole toolkit: with help, or with a UsageError."""
    group = _toolkit if menu is None else _group_of(menu)
    try:
        with group.make_context(command, list(words)) as context:
            group.invoke(context)
    except click.exceptions.Exit:
        pass
    except click.UsageError as error:
        raise UsageError(error.format_message()) from None


def _group_of(menu: Menu) -> click.Group:
    actions = [click.Command(name, short_help=program.purpose) for name, program in menu.actions.items()]
    return click.Group(
        None,
        actions,
        help=menu.help,
        subcommand_metavar=menu.metavar,
        no_args_is_help=False,
        context_settings=_SETTINGS,
    )


class _Toolkit(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, SUMMARIES))
        for task, programs in TASKS.items():
            with formatter.section(task):
                if all(name.startswith("esl-") for name in programs):  # their names say enough
                    formatter.write(_name_lines(programs, formatter))
                else:
                    formatter.write_dl([(name.ljust(width), _summary(name)) for name in programs if _has_line(name)])


def _name_lines(names: list[str], formatter: click.HelpFormatter) -> str:
    """Fill lines with names. click itself would break a name at its hyphen."""
    indent = " " * formatter.current_indent
    lines = textwrap.wrap(", ".join(names), formatter.width - len(indent), break_on_hyphens=False)
    return "".join(f"{indent}{line}\n" for line in lines)


def _has_line(name: str) -> bool:
    return all(name != relative for relative, _ in _RELATIVES.values())


def _summary(name: str) -> str:
    if name not in _RELATIVES:
        return SUMMARIES[name]
    relative, use = _RELATIVES[name]
    return f"{SUMMARIES[name]} ({use}: {relative})"


def _print_completion(context: click.Context, _: click.Parameter, shell: str | None) -> None:
    if shell:
        click.echo(completion.script(shell))
        context.exit()


@click.group(cls=_Toolkit, no_args_is_help=False, subcommand_metavar="PROGRAM [ARGS]...", context_settings=_SETTINGS)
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
    For a program's options, run `hmmer-mpi PROGRAM -h`.
    """


def answer_tab(request: str) -> None:
    """Tell a shell's completion script what may come next."""
    click.echo(completion.answer(request, _toolkit))
