"""alimask: a mask line for an alignment, or the map between its columns and its model's nodes."""

import re
import warnings
from collections.abc import Iterator

import click

from hmmer_mpi.cli import build_groups
from hmmer_mpi.cli.alignment_output import OUTFORMAT
from hmmer_mpi.cli.build_groups import echo, seed_echo
from hmmer_mpi.cli.held_warnings import warning_comment
from hmmer_mpi.cli.option import FORMAT, INPUT, OUTPUT, Group, Option, Text, whole
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.errors import InputError, InputWarning

_MASKS = ("--alirange", "--modelrange")
_ACTIONS = (*_MASKS, "--model2ali", "--ali2model")
_RANGES = Text("RANGES")
_MASKED = "<postmsafile>"
_Range = tuple[int, int]


def _mask(call: Call) -> None:
    action = next((flag for flag in _ACTIONS if flag in call.given), None)
    if action is None:
        raise click.UsageError(f"give one of {', '.join(_ACTIONS)}.")
    if action in _MASKS and _MASKED not in call.given:
        raise click.UsageError(f"{action} needs a {_MASKED} to write to.")
    if action not in _MASKS and _MASKED in call.given:
        warnings.warn(f"{action} writes no alignment, so {call[_MASKED]} is left alone", InputWarning, stacklevel=1)
        call = Call(call.program, {name: text for name, text in call.given.items() if name != _MASKED})
    ranges = list(_parse_ranges(action, call[action]))

    from hmmer_mpi.formats.outputs import open_output

    # As in HMMER, a table goes to standard output even with -o.
    with open_output(call["-o"]) as report, open_output(call[_MASKED]) as output:
        text = _result(call, action, ranges)
        report.write(call.header() + warning_comment())
        output.write(text)


def _parse_ranges(flag: str, text: str) -> Iterator[_Range]:
    for word in text.strip(",").split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,18})[^0-9]+([0-9]{1,18})\s*", word)):
            raise click.UsageError(f"{flag} takes ranges such as 10-20,30-40, but has {word!r}.")
        yield int(match[1]), int(match[2])


def _result(call: Call, action: str, ranges: list[_Range]) -> str:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.building import asserted_alphabet, build_options
    from hmmer_mpi.formats.msafile import format_alignment
    from hmmer_mpi.modeling import alimask
    from hmmer_mpi.modeling.options import BuildError

    alignment, alphabet = alimask.read_first_alignment(call["<msafile>"], call["--informat"], asserted_alphabet(call))
    options, append = build_options(call), call["--appendmask"]
    try:
        if action == "--model2ali":
            return _column_table(ranges, alimask.nodes_to_columns(alignment, alphabet, ranges, options))
        if action == "--ali2model":
            return _node_table(alimask.columns_to_nodes(alignment, alphabet, ranges, options))
        if action == "--alirange":
            masked = alimask.mask_columns(alignment, alphabet, ranges, append)
        else:
            masked = alimask.mask_nodes(alignment, alphabet, ranges, options, append)
    except BuildError as error:
        raise InputError(call["<msafile>"], str(error)) from None
    return format_alignment(masked, call["--outformat"])


def _shown(span: _Range) -> str:
    return f"{span[0]:8}..{span[1]:<8}"


def _column_table(nodes: list[_Range], columns: list[_Range]) -> str:
    rows = (f"{_shown(given)} -> {_shown(found)}\n" for given, found in zip(nodes, columns, strict=True))
    return "model coordinates     alignment coordinates\n" + "".join(rows)


def _node_table(pairs: list[tuple[_Range, _Range | None]]) -> str:
    rows = (
        f"   {_shown(columns)} -> {_shown(nodes) if nodes else '      -..-  (no map)'}\n" for columns, nodes in pairs
    )
    return "alignment coordinates     model coordinates\n" + "".join(rows)


PROGRAM = Program(
    "alimask",
    "append modelmask line to a multiple sequence alignment",
    arguments=[
        Option("<msafile>", "the alignment; - reads standard input", INPUT, echo=echo("input alignment file")),
        Option(_MASKED, "where the masked alignment goes", OUTPUT, echo=echo("output alignment file"), optional=True),
    ],
    groups=[
        Group(
            "What to do, with ranges such as 10-20,30-40",
            Option("--alirange", "mask these columns", _RANGES, echo=echo("alignment range"), excludes=_ACTIONS),
            Option(
                "--modelrange", "mask the columns of these nodes", _RANGES, echo=echo("model range"), excludes=_ACTIONS
            ),
            Option("--appendmask", "keep the old mask too", echo=echo("add to existing mask", "[on]")),
            Option(
                "--model2ali",
                "only print the columns of these nodes",
                _RANGES,
                echo="ali ranges for model range: {}",
                excludes=_ACTIONS,
            ),
            Option(
                "--ali2model",
                "only print the nodes of these columns",
                _RANGES,
                echo="model ranges for ali range: {}",
                excludes=_ACTIONS,
            ),
        ),
        Group(
            "Files",
            Option("-o", "write the header here, not to standard output", OUTPUT, echo=echo("output directed to file")),
            Option("--informat", "read the alignment as FORMAT", FORMAT),
            OUTFORMAT,
        ),
        build_groups.ALPHABET,
        build_groups.CONSTRUCTION,
        build_groups.WEIGHTING,
        Group("Other", Option("--seed", "accepted for HMMER's sake; nothing is random", whole(0), "42", seed_echo)),
    ],
    run=_mask,
)
