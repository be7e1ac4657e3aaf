"""Finds the open reading frames of DNA, and translates them.

A strand is read from its own start, with a codon at every base, so the three frames take turns. An ORF is listed when
its stop codon is met. Three more steps at the end of a strand act as stops. This gives Easel's order.

The bottom strand is the same bases read backwards, with tables that have the complement built in. The tables are
indexed by three digital codes of CODE_BITS each, so degenerate codons cost nothing extra.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

CODE_BITS = 5
TABLE_SIZE = 1 << 3 * CODE_BITS
INNER, INITIATOR, STOP = range(3)
_STEPS_AT_ONCE = 2048

# `at` is where the first base lies among all bases. The frame counts from 0, and is 3 or more on the bottom strand.
ORF = np.dtype([("at", np.int64), ("contig", np.int32), ("length", np.int32), ("frame", np.uint8)])

# The entries of a cursor. The last three hold each frame's first step after its latest stop.
CONTIG, STRAND, POSITION, OPEN = range(4)


class OrfRules(NamedTuple):
    roles: np.ndarray  # uint8 (2, TABLE_SIZE): INNER, INITIATOR or STOP, for each strand and codon
    first_strand: int  # 0 is the top strand, and 1 the bottom one
    last_strand: int
    least_length: int  # 1 or more


def new_cursor(rules: OrfRules) -> np.ndarray:
    return np.array([0, rules.first_strand, 0, 0, 1, 2], np.int64)


@inline
def _codon_at(bases: np.ndarray, at: int, direction: int) -> int:
    pair = bases[index(at)] << CODE_BITS | bases[index(at + direction)]
    return index(pair << CODE_BITS) | index(bases[index(at + 2 * direction)])


@inline
def _list_stops(
    bases: np.ndarray, origin: int, direction: int, roles: np.ndarray, L: int, first: int, until: int, stops: np.ndarray
) -> int:
    """Lists the steps from `first` to before `until` that are stops, and returns how many they are.

    Every step is written down, and all but the stops are overwritten. That spares a branch which no CPU could predict.
    """
    count, codon, whole = 0, 0, max(min(until, L - 2), first)
    for position in range(first, min(first + 2, L)):
        codon = codon << CODE_BITS | bases[index(origin + direction * position)]
    for position in range(first, whole):
        codon = (codon << CODE_BITS) + bases[index(origin + direction * (position + 2))]
        stops[index(count)] = position
        count += roles[index(codon & TABLE_SIZE - 1)] == STOP
    for position in range(whole, until):
        stops[count] = position
        count += 1
    return count


@kernel
def scan_frames(bases: np.ndarray, offsets: np.ndarray, rules: OrfRules, cursor: np.ndarray, orfs: np.ndarray) -> int:
    """Goes on from `cursor` for as many steps as `orfs` has room, and returns how many ORFs ended on the way.

    A strand has a step for each base, and one more. All contigs are done when the cursor's CONTIG is their number.
    """
    contig, strand, position = cursor[CONTIG], cursor[STRAND], cursor[POSITION]
    count, steps, least_span = 0, len(orfs), 3 * rules.least_length
    stops = simd.scratch(np.int64, _STEPS_AT_ONCE)
    while steps and contig < len(offsets) - 1:
        L = offsets[contig + 1] - offsets[contig]
        origin, direction = (offsets[contig + 1] - 1, -1) if strand else (offsets[contig], 1)
        roles, until = rules.roles[strand], min(L + 1, position + min(steps, _STEPS_AT_ONCE))
        for i in range(_list_stops(bases, origin, direction, roles, L, position, until, stops)):
            stop = stops[i]
            frame = np.int64(index(stop) % index(3))
            start, cursor[OPEN + frame] = cursor[OPEN + frame], stop + 3
            while stop - start >= least_span:
                if roles[index(_codon_at(bases, origin + direction * start, direction))] == INITIATOR:
                    orf = orfs[count]
                    orf["at"], orf["length"] = origin + direction * start, (stop - start) // 3
                    orf["contig"], orf["frame"] = contig, 3 * strand + frame
                    count += 1
                    break
                start += 3
        steps, position = steps - (until - position), until
        if position > L:
            contig, strand = (contig + 1, rules.first_strand) if strand == rules.last_strand else (contig, 1)
            position, cursor[OPEN], cursor[OPEN + 1], cursor[OPEN + 2] = 0, 0, 1, 2
    cursor[CONTIG], cursor[STRAND], cursor[POSITION] = contig, strand, position
    return count


@kernel
def translate_orfs(bases: np.ndarray, orfs: np.ndarray, amino_acids: np.ndarray, residues: np.ndarray) -> None:
    """Writes the ORFs' residues end to end. `amino_acids` is uint8 (2, TABLE_SIZE), for each strand and codon."""
    done = 0
    for number in range(len(orfs)):
        orf = orfs[number]
        at, length, strand = orf["at"], orf["length"], orf["frame"] // 3
        table, direction = amino_acids[strand], -1 if strand else 1
        for i in range(done, done + length):
            residues[index(i)] = table[index(_codon_at(bases, at, direction))]
            at += 3 * direction
        done += length
