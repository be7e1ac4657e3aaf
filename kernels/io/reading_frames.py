"""Finds the open reading frames of DNA, and translates them.

A strand is read from its own start, with a codon at every base, so the three frames take turns. An ORF is listed when
its stop codon is met. Three more steps at the end of a strand act as stops. This gives Easel's order.

The bottom strand is the same bases read backwards, with tables that have the complement built in. The tables are
indexed by three digital codes of CODE_BITS each, so degenerate codons cost nothing extra.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime.jit import index, kernel

CODE_BITS = 5
TABLE_SIZE = 1 << 3 * CODE_BITS
INNER, INITIATOR, STOP = range(3)
CLOSED = 1 << 62  # in place of the start of a frame's ORF, while it has none

# `at` is where the first base lies among all bases. The frame counts from 0, and is 3 or more on the bottom strand.
ORF = np.dtype([("at", np.int64), ("contig", np.int32), ("length", np.int32), ("frame", np.uint8)])

# The entries of a cursor. The last three are the starts of the open ORFs, beginning with the frame whose turn it is.
CONTIG, STRAND, POSITION, OPEN = range(4)


class OrfRules(NamedTuple):
    roles: np.ndarray  # uint8 (2, TABLE_SIZE): INNER, INITIATOR or STOP, for each strand and codon
    first_strand: int  # 0 is the top strand, and 1 the bottom one
    last_strand: int
    least_length: int  # 1 or more


def new_cursor(rules: OrfRules) -> np.ndarray:
    return np.array([0, rules.first_strand, 0, CLOSED, CLOSED, CLOSED], np.int64)


@kernel
def scan_frames(bases: np.ndarray, offsets: np.ndarray, rules: OrfRules, cursor: np.ndarray, orfs: np.ndarray) -> int:
    """Goes on from `cursor` for as many steps as `orfs` has room, and returns how many ORFs ended on the way.

    A strand has a step for each base, and one more. All contigs are done when the cursor's CONTIG is their number.
    """
    contig, strand, position = cursor[CONTIG], cursor[STRAND], cursor[POSITION]
    start, second, third = cursor[OPEN], cursor[OPEN + 1], cursor[OPEN + 2]
    count, steps, least_span = 0, len(orfs), 3 * rules.least_length
    while steps and contig < len(offsets) - 1:
        L = offsets[contig + 1] - offsets[contig]
        origin, direction = (offsets[contig + 1] - 1, -1) if strand else (offsets[contig], 1)
        roles, until, codon = rules.roles[strand], min(L + 1, position + steps), 0
        steps -= until - position
        for ahead in range(position, min(position + 2, L)):
            codon = codon << CODE_BITS | bases[origin + direction * ahead]
        while position < until:
            role = STOP
            if position + 2 < L:
                codon = (codon << CODE_BITS | bases[index(origin + direction * (position + 2))]) & TABLE_SIZE - 1
                role = roles[index(codon)]
            # Most stops end too short an ORF. One test for both conditions spares their mispredicted branches.
            if (position - start if role == STOP else 0) >= least_span:
                orf = orfs[count]
                orf["at"], orf["length"] = origin + direction * start, (position - start) // 3
                orf["contig"], orf["frame"] = contig, 3 * strand + start % 3
                count += 1
            start = min(start, position if role == INITIATOR else CLOSED)
            start, second, third = second, third, CLOSED if role == STOP else start
            position += 1
        if position > L:
            contig, strand = (contig + 1, rules.first_strand) if strand == rules.last_strand else (contig, 1)
            position = 0
    cursor[CONTIG], cursor[STRAND], cursor[POSITION] = contig, strand, position
    cursor[OPEN], cursor[OPEN + 1], cursor[OPEN + 2] = start, second, third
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
            pair = bases[index(at)] << CODE_BITS | bases[index(at + direction)]
            residues[index(i)] = table[index(pair << CODE_BITS) | index(bases[index(at + 2 * direction)])]
            at += 3 * direction
        done += length
