"""Runs addss, which adds secondary structure to an alignment or to profiles."""

from pathlib import Path

from hmmer_mpi.cli.output.hh_scripts import extension_of, format_of, input_path, tell, with_suffix
from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.formats.hh.row_layouts import read_rows
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.structures.coordinates import read_structure
from hmmer_mpi.formats.structures.dssp import read_dssp
from hmmer_mpi.formats.structures.psipred import read_prediction
from hmmer_mpi.hh.scripts.addss import StructureSources, annotate_alignment, annotate_profiles
from hmmer_mpi.hh.scripts.psipred import find_psipred
from hmmer_mpi.options.hh.addss import FORMAT_OPTIONS
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    source, target = _paths(call)
    format = next((name[1:] for name in FORMAT_OPTIONS if call[name]), None) or format_of(source)
    is_profile = format == "hmm" or (format is None and extension_of(source) in ("hmm", "hhm"))
    if is_profile and target is None:
        raise UsageError("profiles need an output file.")
    target = target or with_suffix(source, ".a3m")
    sources = _sources(call)
    with open_output(target) as output:
        if is_profile:
            for text in annotate_profiles(source, sources):
                output.write(text)
        else:
            output.write(annotate_alignment(read_rows(source, format or "a3m"), sources))
    if sources.prediction is None and not call["-nopred"]:
        tell(call, "PSIPRED is not installed, so no prediction was added")
    tell(call, f"Added secondary structure: {source} -> {target}")


def _paths(call: Call) -> tuple[str, str | None]:
    words = [call[name] for name in ("<infile>", "<outfile>") if name in call.given]
    if not (source := call["-i"] or (words and words.pop(0))):
        raise UsageError("the input file is missing.")
    target = call["-o"] or (words.pop(0) if words else None)
    if words:
        raise UsageError(f"{words[0]} belongs to no option.")
    return input_path(source), "-" if target == "stdout" else target


def _sources(call: Call) -> StructureSources:
    installed = None if call["-psipred"] or call["-nopred"] else find_psipred(call["-psipred_home"])
    structure = read_dssp(call["-dssp"]) if call["-dssp"] else read_structure(call["-pdb"]) if call["-pdb"] else None
    sources = StructureSources(
        prediction=read_prediction(call["-psipred"]) if call["-psipred"] else installed,
        structure=structure,
        folders=[Path(folder) for folder in call["-d"] or ()],
        chain=call["-chain"],
    )
    if sources.chain and not (sources.structure or sources.folders):
        raise UsageError("-chain needs -dssp, -pdb or -d.")
    if not (sources.prediction or sources.structure or sources.folders):
        raise HmmerMpiError(
            "there is nothing to add. Give a prediction with -psipred, a structure with -dssp or -pdb, "
            "or the folder of an installed PSIPRED with -psipred_home"
        )
    return sources
