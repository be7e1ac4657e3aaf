"""Declares the command line of nhmmscan."""

from hmmer_mpi.options import dna, outputs, running, search
from hmmer_mpi.options.hmmer.hmmscan import PROGRAM as HMMSCAN
from hmmer_mpi.options.option import Group
from hmmer_mpi.options.program import Program


def _as_in_hmmscan(group: Group) -> Group:
    return Group(group.title, *(HMMSCAN.options[name] for name in group.names))


PROGRAM = Program(
    "nhmmscan",
    "search DNA sequence(s) against a DNA profile database",
    arguments=HMMSCAN.arguments,
    echoed_first=HMMSCAN.echoed_first,
    groups=[
        Group(outputs.OUTPUTS.title, outputs.OUTPUTS["-o"], outputs.OUTPUTS["--tblout"], dna.DFAM_TABLE),
        dna.TIDY,
        outputs.LAYOUT,
        _as_in_hmmscan(dna.REPORTING),
        _as_in_hmmscan(dna.INCLUSION),
        dna.CUTOFFS,
        dna.FILTERS,
        dna.BIAS_LENGTHS.vary("--B1", echo="biased comp MSV window len: {}"),
        Group("Scores", dna.NULL2),
        dna.STRANDS,
        Group("E-values and the seed", dna.idle(search.SCORING["-Z"]), dna.SEED),
        Group("Input", HMMSCAN.options["--qformat"]),
        Group(dna.WINDOWS.title, *map(dna.idle, dna.WINDOWS.without("--block_length").options)),
        dna.IDLE,
        running.RESOURCES,
        _as_in_hmmscan(running.PARALLEL),
    ],
    refused=dna.REFUSED,
)
