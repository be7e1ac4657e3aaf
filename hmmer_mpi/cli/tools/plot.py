"""Runs plot, which draws a profile, or what a search found."""

import warnings

from hmmer_mpi.errors import InputError, InputWarning, UsageError
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records
from hmmer_mpi.formats.results.architectures import Architecture, read_architectures
from hmmer_mpi.modeling.information import profile_logo
from hmmer_mpi.options.program import Call
from hmmer_mpi.plots.canvas import open_figure

_MOST_NODES = 3000


def _picture(call: Call) -> str:
    if call["-o"] is None:
        raise UsageError("-o must name the picture, such as picture.png or picture.svg.")
    return call["-o"]


def _plot_logo(call: Call) -> None:
    with open_figure(_picture(call)) as figure:
        from hmmer_mpi.plots.logo import draw_logo

        profile = _chosen_profile(call["<hmmfile>"], call["--name"])
        logo = profile_logo(profile, "relent_abovebg" if call["--above-background"] else "relent_all")
        draw_logo(figure, profile, logo, _chosen_nodes(call, profile))


def _chosen_profile(path: str, name: str | None) -> Profile:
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


def _chosen_nodes(call: Call, profile: Profile) -> range:
    nodes = range(call["--from"], min(call["--to"] or profile.M, profile.M) + 1)
    if not nodes:
        raise UsageError(f"--from and --to leave nothing of the {profile.M} positions of {profile.name}.")
    if len(nodes) > _MOST_NODES:
        raise UsageError(f"a logo has room for {_MOST_NODES} of {len(nodes)} positions. Use --from and --to.")
    return nodes


def _plot_domains(call: Call) -> None:
    with open_figure(_picture(call)) as figure:
        from hmmer_mpi.plots.domains import draw_architectures

        draw_architectures(figure, _chosen_sequences(call))


def _chosen_sequences(call: Call) -> list[Architecture]:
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


def run(call: Call) -> None:
    {"logo": _plot_logo, "domains": _plot_domains}[call.program.title](call)
