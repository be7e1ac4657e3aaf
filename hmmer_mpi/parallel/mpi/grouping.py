"""Divides the ranks of a large job into groups that follow its nodes. No result depends on the division.

`HMMER_MPI_GROUP_RANKS=N` makes groups of N consecutive ranks in any job, and 0 makes none.
"""

import os
from collections import defaultdict

from hmmer_mpi.errors import HmmerMpiError

UNGROUPED_RANKS = 32  # up to this many, rank 0 deals all tasks itself
# A leader gives up one thread to dealing, which speaks for large groups. Its work for a batch's hits, during
# which it deals nothing, speaks for small ones.
LEAST_GROUP_THREADS, MOST_GROUP_THREADS = 48, 96


def form_groups(threads_by_rank: list[int], nodes: list[int]) -> list[list[int]]:
    """Return the ranks of each group, its leader first, or no groups for a small job. Rank 0 is in none."""
    ranks = range(1, len(threads_by_rank))
    setting = os.environ.get("HMMER_MPI_GROUP_RANKS", "").strip()
    if setting and not setting.isdecimal():
        raise HmmerMpiError(f"HMMER_MPI_GROUP_RANKS is {setting!r}, but must be a number of ranks, or 0 for no groups.")
    if setting:
        size = int(setting)
        return [list(ranks[start : start + size]) for start in range(0, len(ranks), size)] if size else []
    if len(threads_by_rank) <= UNGROUPED_RANKS:
        return []

    def threads(members: list[int]) -> int:
        return sum(threads_by_rank[rank] for rank in members)

    by_node = defaultdict(list)
    for rank in ranks:
        by_node[nodes[rank]].append(rank)
    # Small nodes are joined, and whatever is then too large is cut into even parts.
    joined: list[list[int]] = [[]]
    for members in by_node.values():
        if threads(joined[-1]) >= LEAST_GROUP_THREADS:
            joined.append([])
        joined[-1] += members
    groups = []
    for members in joined:
        parts = min(-(-threads(members) // MOST_GROUP_THREADS), len(members))
        groups += [members[len(members) * part // parts : len(members) * (part + 1) // parts] for part in range(parts)]
    if len(groups) > 1 and threads(groups[-1]) < LEAST_GROUP_THREADS // 2:
        groups[-2:] = [groups[-2] + groups[-1]]
    return groups if len(groups) > 1 else []
