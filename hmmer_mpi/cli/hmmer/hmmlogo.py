"""Runs hmmlogo, which prints the numbers from which a profile's logo is drawn."""

from collections.abc import Iterable, Iterator
from typing import cast

from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.modeling.information import Heights, Logo, profile_logo
from hmmer_mpi.options.hmmer.hmmlogo import HEIGHTS
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    heights = cast(Heights, next(filter(call.__getitem__, HEIGHTS), HEIGHTS[0]).removeprefix("--height_"))
    logo = profile_logo(next(read_profiles(call["<hmmfile>"])), heights)
    with open_output(None) as output:
        output.write("".join(_height_lines(logo, stacked=heights != "score")))
        if not call["--no_indel"]:
            output.write("".join(_indel_lines(logo)))


def _height_lines(logo: Logo, stacked: bool) -> Iterator[str]:
    if stacked:
        yield f"max expected height = {logo.max_bits:.2f}\n"
    yield "Residue heights\n"
    for node, (letters, stack) in enumerate(zip(logo.letter_bits, logo.stack_bits, strict=True), 1):
        yield f"{node}: {_fields(letters)} " + (f" ({stack:6.3f})\n" if stacked else "\n")


def _indel_lines(logo: Logo) -> Iterator[str]:
    yield "Indel values\n"
    for node, values in enumerate(zip(logo.insert_chance, logo.insert_length, logo.occupancy, strict=True), 1):
        yield f"{node}: {_fields(values)}\n"


def _fields(values: Iterable[float]) -> str:
    return " ".join(f"{value:6.3f}" for value in values)
