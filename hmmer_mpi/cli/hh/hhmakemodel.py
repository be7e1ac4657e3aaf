"""Runs hhmakemodel, which writes the hits of a result as one alignment, or as rough models."""

from contextlib import ExitStack

from hmmer_mpi.cli.output.hh_scripts import tell
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.hh.scripts.hhmakemodel import make_models
from hmmer_mpi.options.hh.hhmakemodel import ALIGNMENT_OUTPUTS, STRUCTURE_OUTPUTS
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    source, paths = _paths(call)
    with ExitStack() as stack:
        outputs = {option: stack.enter_context(open_output(path)) for option, path in paths.items()}
        for option, text in make_models(call, source, outputs.keys()):
            outputs[option].write(text)
    tell(call, f"Wrote {', '.join(paths.values())}")


def _paths(call: Call) -> tuple[str, dict[str, str]]:
    """Return the path of the input, and the paths of the outputs by their options."""
    if bool(call["-i"]) == bool(call["<hhrfile>"]):
        raise UsageError("give one result file, with or without -i.")
    paths = {option: call[option] for option in (*ALIGNMENT_OUTPUTS, *STRUCTURE_OUTPUTS) if call[option]}
    if call["<outfile>"]:
        paths["-fas"] = call["<outfile>"]
    if not paths:
        raise UsageError(f"give an output: {', '.join((*ALIGNMENT_OUTPUTS, *STRUCTURE_OUTPUTS))}.")
    return call["-i"] or call["<hhrfile>"], paths
