"""Works out what each column of a hit's alignment adds to its score, for nhmmer's `--aliscoresout`."""

from collections.abc import Iterator
from itertools import groupby

from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import Domain, QueryResult
from hmmer_mpi.kernels.filters.scores import DD, DM, II, IM, LN2, MD, MI, MM
from hmmer_mpi.modeling.prepared import PreparedProfile


def column_scores(result: QueryResult, profile: Profile) -> Iterator[tuple[str, Domain, list[float | None]]]:
    """Yield each reported hit's target, its domain, and its columns' scores in bits.

    The whole score of a gap stands in its last column, and its other columns have None.
    """
    match, moves = ((table.astype(float) / LN2).tolist() for table in PreparedProfile(profile).scores)
    codes = profile.alphabet.codes.tolist()
    for hit in result.hits:
        if hit.reported:
            yield hit.target.name, hit.domains[0], _scores(hit.domains[0], match, moves, codes)


def _scores(domain: Domain, match: list[list[float]], moves: list[list[float]], codes: list[int]) -> list[float | None]:
    """Every match pays the move from the match before it, so a gap's score is relieved of that move."""
    scores: list[float | None] = []
    k = domain.hmm_from - 1
    columns = zip(domain.model_line, domain.sequence_line, strict=True)
    for (inserted, deleted), run in groupby(columns, lambda pair: (pair[0] == ".", pair[1] == "-")):
        letters = [letter for _, letter in run]
        if inserted:
            gap = moves[k][MI] + sum(moves[k][II] for _ in letters[1:]) + moves[k][IM]
        elif deleted:
            first, k = k, k + len(letters)
            gap = moves[first][MD] + sum(moves[node][DD] for node in range(first + 1, k)) + moves[k][DM]
        else:
            for letter in letters:
                scores.append(match[k + 1][codes[ord(letter)]] + (moves[k][MM] if k else 0.0))
                k += 1
            continue
        scores += [*[None] * (len(letters) - 1), gap - moves[k][MM]]
    return scores
