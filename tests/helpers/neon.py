"""Finds the hot loops in a kernel's assembly for ARM."""

import re
from typing import NamedTuple


class Loop(NamedTuple):
    kernel: str
    work: str
    """The instructions that do its work, each with its lanes unless those depend on the kernel's arguments."""
    function: str = ""
    """The part of the kernel that it lies in, where others do the same kind of work."""


HOT_LOOPS = {
    "SSV": Loop("filters.ssv._scan_tape", "sqadd.16b smax.16b"),
    "SSV for one short profile": Loop("filters.ssv_turns.scan_in_turns", "sqadd.16b smax.16b"),
    "MSV": Loop("filters.cascade.run_filters", "uqadd.16b uqsub.16b umax.16b"),
    "Viterbi's bound": Loop("filters.cascade.run_filters", "tbl.16b sqadd.16b smax.16b"),
    "Viterbi": Loop("filters.cascade.run_filters", "sqadd.8h smax.8h"),
    "Forward": Loop("domains.scoring.score_survivors", "fmul.4s fadd.4s", "forward_rows"),
    "Forward and Backward at once": Loop("domains.scoring.score_survivors", "fmul.4s fadd.4s", "both_ways"),
    "Backward": Loop("domains.scoring.score_survivors", "fmul.4s fadd.4s", "_decode"),
    "DNA scan": Loop("dna.diagonals._scan_diagonals", "sqadd.16b"),
    "HH Viterbi": Loop("hh.comparing.viterbi.align_templates", "fadd.4s fcmgt.4s"),
    "HH prefilter with gaps": Loop("hh.prefilter._align_strings", "sqadd sqsub smax"),
    "FASTA parser": Loop("io.fasta_parser.scan_fasta", "tbl.16b cmhi.16b"),
}

_FEWEST_LANES = 4
_BRANCH = re.compile(r"(?:b|b\.\w+|cbn?z|tbn?z)\s.*?(\.LBB\w+)$")
_ON_VECTORS = re.compile(r"(\w+)\s+v\d+(\.(?:16b|8h|4s|2d)),")
_MOVES_ONE_LANE = re.compile(r"(?:[su]?mov|ins|ld1|st1)\s.*\.[bhsd](?: \})?\[")


def name_of(variant):
    return f"{variant.module.removeprefix('hmmer_mpi.kernels.')}.{variant.name}"


def innermost_loops(assembly, function):
    """Return the instructions of each loop that holds no other, in the functions whose names hold `function`."""
    lines = [line.partition("//")[0].strip() for line in assembly.splitlines()]
    labels, loops, last_end, current = {}, [], -1, ""
    for number, line in enumerate(lines):
        if line.endswith(":"):
            labels[line[:-1]] = number
            current = current if line.startswith(".L") else line
        elif function in current and (branch := _BRANCH.match(line)) and labels.get(branch[1], -1) > last_end:
            stretch = lines[labels[branch[1]] : number + 1]
            if _reaches_its_end(stretch):
                loops.append(stretch)
                last_end = number
    return loops


def _reaches_its_end(stretch):
    """A branch may go backwards only to leave a loop. Then no way within the stretch leads from its start to it."""
    is_reached, targets = True, set()
    for line in stretch[:-1]:
        is_reached |= line[:-1] in targets
        if is_reached and (branch := _BRANCH.match(line)):
            targets.add(branch[1])
            is_reached = line.split()[0] != "b"
    return is_reached


def check_loop(assembly, hot):
    """Demand a loop that does the work in whole vectors, and that no such loop handles its lanes one by one.

    Where LLVM has no vector instruction for an operation, it takes out each lane and puts it back, which shows as
    at least as many moves as a vector has lanes. Fewer are the ends of a sum or a maximum across the lanes.
    """
    loops = [loop for loop in innermost_loops(assembly, hot.function) if set(hot.work.split()) <= _vector_work(loop)]
    assert loops, f"no loop has {hot.work}"
    for loop in loops:
        assert sum(bool(_MOVES_ONE_LANE.match(line)) for line in loop) < _FEWEST_LANES, "\n".join(loop)


def _vector_work(loop):
    """Return the loop's instructions on whole registers, both with and without their lanes."""
    return {name for match in map(_ON_VECTORS.match, loop) if match for name in (match[1], match[1] + match[2])}
