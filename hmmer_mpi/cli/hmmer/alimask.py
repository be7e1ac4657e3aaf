"""Runs alimask, which adds a mask line to an alignment, or maps between its columns and its model's nodes."""

import re
import warnings
from collections.abc import Iterator

from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.errors import BuildError, InputError, InputWarning, UsageError
from hmmer_mpi.formats.alignments.msafile import format_alignment
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.modeling import alimask
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.hmmer.alimask import ACTIONS, MASKED, MASKS
from hmmer_mpi.options.program import Call

_Range = tuple[int, int]


def run(call: Call) -> None:
    action = next((flag for flag in ACTIONS if flag in call.given), None)
    if action is None:
        raise UsageError(f"give one of {', '.join(ACTIONS)}.")
    if action in MASKS and MASKED not in call.given:
        raise UsageError(f"{action} needs a {MASKED} to write to.")
    if action not in MASKS and MASKED in call.given:
        warnings.warn(f"{action} writes no alignment, so {call[MASKED]} is left alone", InputWarning, stacklevel=1)
        call = Call(call.program, {name: text for name, text in call.given.items() if name != MASKED})
    ranges = list(_parse_ranges(action, call[action]))

    # As in HMMER, a table goes to standard output even with -o.
    with open_output(call["-o"]) as report, open_output(call[MASKED]) as output:
        text = _result(call, action, ranges)
        report.write(call.header() + warning_comment())
        output.write(text)


def _parse_ranges(flag: str, text: str) -> Iterator[_Range]:
    for word in text.strip(",").split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,18})[^0-9]+([0-9]{1,18})\s*", word)):
            raise UsageError(f"{flag} takes ranges such as 5-12,60-75, but has {word!r}.")
        yield int(match[1]), int(match[2])


def _result(call: Call, action: str, ranges: list[_Range]) -> str:
    alignment, alphabet = alimask.read_first_alignment(call["<msafile>"], call["--informat"], asserted_alphabet(call))
    options, append = call.settings(BuildOptions), call["--appendmask"]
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
