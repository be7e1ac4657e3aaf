import random
import re
from dataclasses import replace

import numpy as np
import pytest

from hmmer_mpi.formats.hh.column_states import builtin_states
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.hh.profiles.hhmake import hhmake
from hmmer_mpi.hh.profiles.pseudocounts import with_average, with_matrix_pseudocounts
from hmmer_mpi.hh.search import prefilter as prefiltering
from hmmer_mpi.hh.search.prefilter import prefilter, state_gains
from hmmer_mpi.hh.search.scoring import Search
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.kernels.hh import prefilter as kernels
from hmmer_mpi.options.hh.profiles import Admixture
from hmmer_mpi.options.hh.searches import HHSearchOptions, PrefilterOptions, RoundOptions
from hmmer_mpi.parallel import Shared, open_runner

from helpers.hh_data import family, mutate, random_protein
from helpers.small_databases import pack
from helpers.support import run_ours


def plain_score(gains, string, first_cost, further_cost):
    """Smith and Waterman's, with Gotoh's gaps."""
    H, E, best = [0] * (len(gains) + 1), [0] * (len(gains) + 1), 0
    for row in gains.T[string].tolist():
        diagonal = F = 0
        for i, gain in enumerate(row, 1):
            E[i] = max(E[i] - further_cost, H[i] - first_cost)
            F = max(F - further_cost, H[i - 1] - first_cost)
            diagonal, H[i] = H[i], max(0, diagonal + gain, E[i], F)
        best = max(best, *H)
    return best


def planted(L, scale=1):
    """Gains, and strings that match stretches of the query, with gaps both short and longer than a lane."""
    rng = np.random.default_rng(L)
    gains, query = rng.integers(-14, 4, (L, 220)), rng.integers(0, 220, L)
    gains[np.arange(L), query] = 12
    strings = [query[:1], query[-30:], query[:0]]
    for gap in (1, 2, 3, 5, 9, 14, 23, 40):
        start, noise = rng.integers(0, max(L - gap - 16, 1)), rng.integers(0, 220, gap)
        left, right = query[start : start + 8], query[start + 8 :]
        strings += [np.r_[left, right[gap : gap + 8]], np.r_[left, noise[:9], right[:8]]]
    joined = kernels.StateStrings(np.concatenate(strings).astype(np.uint8), np.cumsum([0, *map(len, strings)]))
    return (gains * scale).astype(np.int16), strings, joined


@pytest.mark.parametrize(
    ("L", "scale"),
    [(1, 1), (32, 1), (33, 1), (64, 1), (65, 1), (150, 1), (256, 1), (384, 1), (385, 1), (800, 1), (40, 11)],
)
def test_ungapped_scores_equal_their_twin(L, scale):
    gains, strings, joined = planted(L, scale)
    expected = [min(plain_score(gains, string, 10**6, 0), 205) for string in strings]
    for count in (0, 1, 2, 3, 4, len(strings)):  # three strings take turns
        some = joined._replace(offsets=joined.offsets[: count + 1])
        assert kernels.ungapped_scores(gains, some, 205).tolist() == expected[:count]


def test_joined_strings_lack_those_with_a_byte_that_is_no_state():
    rng = np.random.default_rng(1)
    strings = [rng.integers(0, 220, size, np.uint8) for size in (0, 1, 15, 16, 17, 63, 64, 65, 130, 5) for _ in "ab"]
    for damaged in strings[2::2]:
        damaged[-1] = 220
    lengths = np.array([len(string) for string in strings])
    joined = kernels.join_strings(np.concatenate(strings), np.cumsum(lengths) - lengths, lengths)
    found = np.split(joined.states, joined.offsets[1:-1])
    assert [each.tolist() for each in found] == [each.tolist() if (each < 220).all() else [] for each in strings]


@pytest.mark.parametrize("costs", [(24, 4), (3, 1), (9, 0), (0, 0), (60, 60), (130, 2)])
@pytest.mark.parametrize("L", [1, 32, 33, 70, 200])
def test_gapped_scores_equal_their_twin(L, costs):
    gains, strings, joined = planted(L, 1 + (costs[0] > 50))
    expected = [min(plain_score(gains, string, *costs), 255) for string in strings]
    assert kernels.gapped_scores(gains, joined, np.arange(len(strings)), costs, 255).tolist() == expected


def test_gains_are_rounded_log_odds_one_column_late():
    rng, states = np.random.default_rng(1), builtin_states().probabilities
    columns = rng.dirichlet(np.ones(20), 9).astype(np.float32)
    gains = state_gains(columns[1:], columns[0], PrefilterOptions(score_offset=10))
    exact = np.maximum(4 * np.log2(columns[:-1] / columns[0] @ states), -10)
    assert np.abs(gains[:, :219] - exact).max() < 0.501  # the logarithm is a polynomial
    assert (gains[:, 219] == -1).all()


def survivors(database, gains, options, cpu=0):
    search = Search(TemplateLibrary([database]), HHSearchOptions(rounds=RoundOptions(prefilter=options)))
    with open_runner(cpu) as runner:
        [[found]] = runner.run([prefilter(Shared(search), gains)])
    return found


@pytest.fixture(scope="module")
def homologs(tmp_path_factory):
    """A query, and a database of near, far and no relatives, some of them twice."""
    folder, rng = tmp_path_factory.mktemp("homologs"), random.Random(5)
    master = random_protein(rng, 90)
    (folder / "query.a3m").write_text(family(1, rows=8, master=master))
    sequences = [mutate(rng, master[rng.randrange(50) :], rng.uniform(0.5, 1)) for _ in range(50)]
    sequences += [random_protein(rng, rng.randint(20, 120)) for _ in range(40)]
    (folder / "in.fasta").write_text("".join(f">s{n}\n{each}\n" for n, each in enumerate(sequences + sequences[::2])))
    assert run_ours("hhdb", "build", "--nocontxt", "-o", folder / "db", folder / "in.fasta").status == 0
    profile = hhmake((folder / "query.a3m").read_bytes())
    profile = with_average(with_matrix_pseudocounts(profile, Admixture(2, 1.0, 1.5)))
    return folder, profile.frequencies[1:-1], profile.frequencies[0]


FLAGS = {
    "max_survivors": "-maxfilt",
    "min_survivors": "-min_prefilter_hits",
    "ungapped_threshold": "-prepre_smax_thresh",
    "max_evalue": "-pre_evalue_thresh",
    "units_per_bit": "-pre_bitfactor",
    "gap_open": "-pre_gap_open",
    "gap_extend": "-pre_gap_extend",
    "score_offset": "-pre_score_offset",
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"min_survivors": 3, "max_evalue": 0.001},
        {"min_survivors": 61, "ungapped_threshold": 30},
        {"max_survivors": 7},
        {"min_survivors": 0, "ungapped_threshold": -9, "max_evalue": 20, "units_per_bit": 3, "score_offset": 9},
        {"min_survivors": 5, "ungapped_threshold": -20, "max_evalue": 0.5, "gap_open": 6, "gap_extend": 2},
    ],
)
def test_the_survivors_are_hhblits_own(homologs, hhsuite, changes):
    folder, columns, average = homologs
    flags = [word for name, value in changes.items() for word in (FLAGS[name], value)]
    listing = ["-n", 1, "-nocontxt", "-noaddfilter", "-norealign", "-alt", 1, "-o", "/dev/null", "-scores", "scores"]
    run = hhsuite("hhblits", "-i", "query.a3m", "-d", "db", "-cpu", 1, *listing, *flags, cwd=folder)
    options, database = PrefilterOptions(**changes), Database(folder / "db")
    found = survivors(database, state_gains(columns, average, options), options)
    assert found.passed_ungapped == int(re.search(r"passed 1st prefilter.*: (\d+)", run.stderr)[1])
    assert set(database.keys(found.entries)) == set(re.findall(r"(?m)^s\d+", (folder / "scores").read_text()))


@pytest.mark.parametrize("least", [0, 70, 1000])
def test_the_cut_into_tasks_changes_nothing(homologs, monkeypatch, least):
    folder, columns, average = homologs
    options, database = replace(PrefilterOptions(), min_survivors=least), Database(folder / "db")
    gains = state_gains(columns, average, options)
    whole = survivors(database, gains, options)
    monkeypatch.setattr(prefiltering, "TASK_ENTRIES", 7)
    pieces = survivors(database, gains, options, cpu=2)
    assert len(whole.entries) > 10
    assert (pieces.entries.tolist(), *pieces[1:]) == (whole.entries.tolist(), *whole[1:])


def test_damaged_entries_are_skipped_and_a_repeated_key_counts_once(tmp_path):
    pack(tmp_path / "db_a3m", {})
    pack(
        tmp_path / "db_cs219",
        [("a", b"\1\2"), ("b", b"\1\xdc"), ("c", b""), ("a", b"\1\2"), ("d", b"\xdb"), ("e", b"\1")],
    )
    (tmp_path / "db_cs219.ffdata").write_bytes((tmp_path / "db_cs219.ffdata").read_bytes()[:-1])
    found = survivors(Database(tmp_path / "db"), np.ones((5, 220), np.int16), PrefilterOptions())
    assert sorted(found.entries) == [0, 4]
    assert [str(damage).split(": ", 1)[1][:24] for damage in found.damaged] == [
        "entry b: it has a byte t",
        "entry c: it is empty",
        "entry e: it lies beyond ",
    ]


def test_an_empty_database_has_no_survivors(tmp_path):
    for part in ("a3m", "cs219"):
        pack(tmp_path / f"db_{part}", {})
    assert not len(survivors(Database(tmp_path / "db"), np.ones((5, 220), np.int16), PrefilterOptions()).entries)
