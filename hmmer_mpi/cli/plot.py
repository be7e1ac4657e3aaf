"""plot: pictures of a profile, or of what a search found."""

import warnings
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli.option import INPUT, OUTPUT, POSITIVE, Choice, Group, Number, Option, Text
from hmmer_mpi.cli.program import HELP_SETTINGS, Call, Program
from hmmer_mpi.errors import InputError, InputWarning

if TYPE_CHECKING:
    from hmmer_mpi.formats.architectures import Architecture
    from hmmer_mpi.formats.profile import Profile

_MOST_NODES = 3000
_MOST_SEQUENCES = 500


def _picture(call: Call) -> str:
    if call["-o"] is None:
        raise click.UsageError("-o must name the picture, such as picture.png or picture.svg.")
    return call["-o"]


def _plot_logo(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.modeling.information import profile_logo
    from hmmer_mpi.plots.canvas import open_figure

    with open_figure(_picture(call)) as figure:
        from hmmer_mpi.plots.logo import draw_logo

        profile = _chosen_profile(call["<hmmfile>"], call["--name"])
        logo = profile_logo(profile, "relent_abovebg" if call["--above-background"] else "relent_all")
        draw_logo(figure, profile, logo, _chosen_nodes(call, profile))


def _chosen_profile(path: str, name: str | None) -> "Profile":
    from hmmer_mpi.formats.hmmfile import read_profile_records

    records = read_profile_records(path)
    if name is None:
        first, second = next(records), next(records, None)
        if second is not None:
            names = f"{first.summary().name}, {second.summary().name}"
            raise InputError(first.summary().source, f"there are several profiles ({names}, ...). Choose with --name")
        return first.parse()
    for record in records:
        summary = record.summary()
        if name in (summary.name, summary.accession, summary.accession.partition(".")[0]):
            return record.parse()
    raise InputError(path, f"no profile has the name or accession {name}")


def _chosen_nodes(call: Call, profile: "Profile") -> range:
    nodes = range(call["--from"], min(call["--to"] or profile.M, profile.M) + 1)
    if not nodes:
        raise click.UsageError(f"--from and --to leave nothing of the {profile.M} positions of {profile.name}.")
    if len(nodes) > _MOST_NODES:
        raise click.UsageError(f"a logo has room for {_MOST_NODES} of {len(nodes)} positions. Use --from and --to.")
    return nodes


def _plot_domains(call: Call) -> None:
    from hmmer_mpi.plots.canvas import open_figure

    with open_figure(_picture(call)) as figure:
        from hmmer_mpi.plots.domains import draw_architectures

        draw_architectures(figure, _chosen_sequences(call))


def _chosen_sequences(call: Call) -> list["Architecture"]:
    from hmmer_mpi.formats.architectures import read_architectures

    path, limit, lack = call["<table>"], call["--limit"], f"no domain with an i-Evalue up to {call['-E']:g}"
    sequences = read_architectures(path, call["-E"], call["--mode"])
    if call["--name"]:
        by_name = {sequence.name: sequence for sequence in reversed(sequences)}
        names = [call["--name"]] if call["--name"] in by_name else call["--name"].split(",")
        if missing := [name for name in names if name not in by_name]:
            raise InputError(path, f"there is {lack} on {', '.join(missing)}")
        sequences = [by_name[name] for name in names]
    if not sequences:
        raise InputError(path, f"there is {lack}, and so nothing to draw")
    if len(sequences) > limit:
        message = f"only the first {limit} of {len(sequences):,} sequences are drawn. See --limit and --name"
        warnings.warn(message, InputWarning, stacklevel=1)
    return sequences[:limit]


_OUTPUT = Group("Output", Option("-o", "the picture, as OUT ends: .png or .svg (required)", OUTPUT))
_POSITION = Number(int, at_least=1)

_LOGO = Program(
    "logo",
    "draw a profile's logo",
    arguments=[Option("<hmmfile>", "the profile; - reads standard input", INPUT)],
    groups=[
        _OUTPUT,
        Group(
            "What is drawn",
            Option("--name", "the profile with this name or accession, if the file has several", Text("NAME")),
            Option("--from", "the first position", _POSITION, "1"),
            Option("--to", "the last position [the profile's last]", _POSITION),
            Option("--above-background", "only the residues that are likelier than in the background"),
        ),
    ],
    run=_plot_logo,
)

_DOMAINS = Program(
    "domains",
    "draw the domains of proteins",
    arguments=[Option("<table>", "the --table or --domtblout of a search; - reads standard input", INPUT)],
    groups=[
        _OUTPUT,
        Group(
            "What is drawn",
            Option("-E", "domains with an i-Evalue up to X", POSITIVE, "0.01"),
            Option("--name", "these sequences, with commas between them", Text("NAMES")),
            Option("--limit", "the first N sequences", Number(int, at_least=1, at_most=_MOST_SEQUENCES), "50"),
        ),
        Group(
            "Input",
            Option("--mode", "for a --domtblout without comments: scan if it is hmmscan's", Choice(("search", "scan"))),
        ),
    ],
    run=_plot_domains,
)

_LOGO.short_help, _DOMAINS.short_help = _LOGO.purpose, _DOMAINS.purpose
PROGRAM = click.Group(
    "plot",
    [_LOGO, _DOMAINS],
    context_settings=HELP_SETTINGS,
    no_args_is_help=False,
    subcommand_metavar="logo|domains [ARGS]...",
    help="Draw a picture, as PNG or SVG. `hmmer-mpi plot logo -h` lists a picture's options.",
)
