"""addss: secondary structure for an alignment or for profiles."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli.hh_program import VERBOSITY, HHProgram
from hmmer_mpi.cli.option import INPUT, OUTPUT, Group, Option, Text
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.scripts import REWRITABLE, ROW_FORMATS, extension_of, format_of, input_path, tell, with_suffix
from hmmer_mpi.errors import HmmerMpiError, InputError

if TYPE_CHECKING:
    from hmmer_mpi.hh.addss import Sources

_FORMAT_OPTIONS = tuple(f"-{name}" for name in (*ROW_FORMATS, "hmm"))
_FORMAT_TITLES = ("aligned FASTA", "A2M", "A3M", "Stockholm", "PSI-BLAST", "Clustal", "HMMER or HHM profiles")


def _run(call: Call) -> None:
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.formats.row_layouts import read_rows
    from hmmer_mpi.hh.addss import annotate_alignment

    source, target = _paths(call)
    format = next((name[1:] for name in _FORMAT_OPTIONS if call[name]), None) or format_of(source)
    is_profile = format == "hmm" or (format is None and extension_of(source) in ("hmm", "hhm"))
    if is_profile and target is None:
        raise click.UsageError("profiles need an output file.")
    target = target or with_suffix(source, ".a3m")
    sources = _sources(call)
    with open_output(target) as output:
        if is_profile:
            for text in _annotate_profiles(source, sources):
                output.write(text)
        else:
            output.write(annotate_alignment(read_rows(source, format or "a3m"), sources))
    if sources.prediction is None and not call["-nopred"]:
        tell(call, "PSIPRED is not installed, so no prediction was added")
    tell(call, f"Added secondary structure: {source} -> {target}")


def _paths(call: Call) -> tuple[str, str | None]:
    words = [call[name] for name in ("<infile>", "<outfile>") if name in call.given]
    if not (source := call["-i"] or (words and words.pop(0))):
        raise click.UsageError("the input file is missing.")
    target = call["-o"] or (words.pop(0) if words else None)
    if words:
        raise click.UsageError(f"{words[0]} belongs to no option.")
    return input_path(source), "-" if target == "stdout" else target


def _sources(call: Call) -> "Sources":
    from hmmer_mpi.formats.coordinates import read_structure
    from hmmer_mpi.formats.dssp import read_dssp
    from hmmer_mpi.formats.psipred import read_prediction
    from hmmer_mpi.hh.addss import Sources
    from hmmer_mpi.hh.psipred import find_psipred

    installed = None if call["-psipred"] or call["-nopred"] else find_psipred(call["-psipred_home"])
    structure = read_dssp(call["-dssp"]) if call["-dssp"] else read_structure(call["-pdb"]) if call["-pdb"] else None
    sources = Sources(
        prediction=read_prediction(call["-psipred"]) if call["-psipred"] else installed,
        structure=structure,
        folders=[Path(folder) for folder in call["-d"] or ()],
        chain=call["-chain"],
    )
    if sources.chain and not (sources.structure or sources.folders):
        raise click.UsageError("-chain needs -dssp, -pdb or -d.")
    if not (sources.prediction or sources.structure or sources.folders):
        raise HmmerMpiError(
            "there is nothing to add. Give a prediction with -psipred, a structure with -dssp or -pdb, "
            "or the folder of an installed PSIPRED with -psipred_home"
        )
    return sources


def _annotate_profiles(path: str, sources: "Sources") -> Iterator[bytes]:
    from hmmer_mpi.formats.files import InputFile
    from hmmer_mpi.formats.kinds import detect_kind, wrong_kind
    from hmmer_mpi.hh.addss import annotate_hhm, annotate_hmmer

    with InputFile(path) as file:
        kind = detect_kind(file)
        if kind.format == "hhm":
            yield from annotate_hhm(file, sources)
        elif kind.format not in ("hmmer3", "hmmer2"):
            raise wrong_kind(file, kind, "profiles", "HHM or HMMER's text")
        elif sources.structure or sources.folders or sources.prediction is None:
            raise InputError(file.name, "HMMER's profiles take only a prediction. Add a structure to the alignment")
        else:
            yield from annotate_hmmer(file, sources.prediction)


PROGRAM = HHProgram(
    "addss",
    "add secondary structure to an alignment or to profiles",
    arguments=[
        Option("<infile>", "the alignment, or the profiles", REWRITABLE, optional=True),
        Option("<outfile>", "the result; for an alignment by default <infile> with .a3m", OUTPUT, optional=True),
    ],
    groups=[
        Group(
            "Files",
            Option("-i", "in place of <infile>", REWRITABLE),
            Option("-o", "in place of <outfile>", OUTPUT),
            VERBOSITY,
        ),
        Group(
            "Format of the input (by default from its extension, else A3M)",
            *(
                Option(name, title, excludes=_FORMAT_OPTIONS)
                for name, title in zip(_FORMAT_OPTIONS, _FORMAT_TITLES, strict=True)
            ),
        ),
        Group(
            "Predicted structure: ss_pred and ss_conf",
            Option("-psipred", "take it from this .horiz or .ss2 file, and do not run PSIPRED", INPUT),
            Option(
                "-psipred_home",
                "PSIPRED's folder, with bin and data; by default $PSIPRED_HOME, or found on the PATH",
                Text("DIR"),
                excludes=("-psipred",),
            ),
            Option("-nopred", "add no prediction", excludes=("-psipred", "-psipred_home")),
        ),
        Group(
            "Known structure: ss_dssp",
            Option("-dssp", "take it from this DSSP file", INPUT, excludes=("-pdb", "-d")),
            Option("-pdb", "from the helices and sheets of this PDB or mmCIF file", INPUT, aliases=("-cif",)),
            Option(
                "-d",
                "from the file in this folder that the first sequence's PDB or SCOP name leads to",
                Text("DIR"),
                excludes=("-pdb",),
                repeats=True,
            ),
            Option("-chain", "the chain; by default the one in the name, or the one that fits best", Text("ID")),
        ),
    ],
    run=_run,
)
