"""hmmlogo: the numbers from which a profile's logo is drawn."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from hmmer_mpi.cli.option import INPUT, Group, Option
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.modeling.information import Heights, Logo

_HEIGHTS: dict[str, "Heights"] = {
    "--height_relent_all": "relent_all",
    "--height_relent_abovebg": "relent_abovebg",
    "--height_score": "score",
}


def _describe(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.formats.hmmfile import read_profiles
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.modeling.information import profile_logo

    heights = _HEIGHTS[next((flag for flag in _HEIGHTS if call[flag]), "--height_relent_all")]
    logo = profile_logo(next(read_profiles(call["<hmmfile>"])), heights)
    with open_output(None) as output:
        output.write("".join(_height_lines(logo, stacked=heights != "score")))
        if not call["--no_indel"]:
            output.write("".join(_indel_lines(logo)))


def _height_lines(logo: "Logo", stacked: bool) -> Iterator[str]:
    if stacked:
        yield f"max expected height = {logo.max_bits:.2f}\n"
    yield "Residue heights\n"
    for node, (letters, stack) in enumerate(zip(logo.letter_bits, logo.stack_bits, strict=True), 1):
        yield f"{node}: {_fields(letters)} " + (f" ({stack:6.3f})\n" if stacked else "\n")


def _indel_lines(logo: "Logo") -> Iterator[str]:
    yield "Indel values\n"
    for node, values in enumerate(zip(logo.insert_chance, logo.insert_length, logo.occupancy, strict=True), 1):
        yield f"{node}: {_fields(values)}\n"


def _fields(values: Iterable[float]) -> str:
    return " ".join(f"{value:6.3f}" for value in values)


def _height(name: str, text: str) -> Option:
    return Option(name, text, excludes=tuple(_HEIGHTS))


PROGRAM = Program(
    "hmmlogo",
    "given an hmm, produce data required to build an hmm logo",
    arguments=[Option("<hmmfile>", "a file whose first profile is used; - reads standard input", INPUT)],
    groups=[
        Group(
            "Heights of the letters",
            _height("--height_relent_all", "all residues share the node's relative entropy, which is the default"),
            _height("--height_relent_abovebg", "only residues that are likelier than in the background share it"),
            _height("--height_score", "each residue is as high as its score in bits"),
        ),
        Group("Output", Option("--no_indel", "leave out the table of insertions and occupancy")),
    ],
    run=_describe,
)
