"""The corners of ranking and writing that real searches seldom reach."""

from dataclasses import replace
from math import log

import pytest

from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Domain, FilterCounts, Hit, Label, QueryResult
from hmmer_mpi.formats.results.report import ReportStyle, format_hit_list, format_statistics
from hmmer_mpi.formats.results.tables import format_table_trailer, format_target_table
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.search.ranking import rank_hits

DOMAIN = Domain(
    env_from=1,
    env_to=3,
    ali_from=1,
    ali_to=3,
    hmm_from=1,
    hmm_to=3,
    score_bits=30.0,
    bias_bits=0.0,
    log_p=-30.0,
    accuracy=0.9,
    model_line="acd",
    match_line="acd",
    sequence_line="ACD",
    posterior_line="***",
    reference_line="",
    structure_line="",
)


def hit(name, index=0, p_value=1e-9, domains=None, overlaps=0, description=""):
    domains = domains or [replace(DOMAIN)]
    return Hit(
        target=Label(name, "", description, 9),
        index=index,
        score_bits=30.0,
        bias_bits=0.0,
        log_p=log(p_value),
        expected_domains=1.0,
        regions=1,
        clustered_regions=0,
        overlaps=overlaps,
        envelopes=1,
        domains=domains,
    )


def ranked(*hits, target_count=1000, **options):
    passed = FilterCounts(*[len(hits)] * 4)
    result = QueryResult(Label("query", "", "", 3), AMINO, list(hits), 0, 0, target_count, 9000, passed)
    rank_hits(result, SearchOptions(**options))
    return result


def test_an_early_weak_hit_is_kept_unreported_and_widens_the_table():
    result = ranked(hit("e" * 30, 5, 0.1), hit("strong", 10), hit("l" * 40, 500, 0.1))
    assert [(kept.index, kept.reported) for kept in result.hits] == [(10, True), (5, False)]
    assert (result.Z, result.domZ) == (1000, 1)
    assert format_target_table(result, header=False).startswith("strong".ljust(30) + " - ")


def test_a_given_Z_decides_what_is_kept():
    assert ranked(hit("early", 5, 0.1), Z=1000).hits == []


@pytest.mark.parametrize(
    ("scores", "overlaps", "shown"),
    [((20, 25), 1, [False, True]), ((25, 25), 1, [True, False]), ((20, 25), 0, [True, True])],
)
def test_only_the_best_of_duplicate_alignments_is_shown(scores, overlaps, shown):
    domains = [replace(DOMAIN, score_bits=score) for score in scores]
    ranked(hit("target", domains=domains, overlaps=overlaps))
    assert [domain.reported for domain in domains] == [domain.included for domain in domains] == shown


def test_cutoffs_must_be_supplied():
    with pytest.raises(ValueError, match="cutoff_of"):
        ranked(hit("target"), cutoffs="GA")


def test_widths_count_characters_not_bytes():
    result = ranked(hit("Müller", description="é" * 99))
    assert format_hit_list(result, ReportStyle()).endswith(f"  Müller    {'é' * 51}\n")


def test_statistics_of_an_empty_database():
    text = format_statistics(ranked(target_count=0), ReportStyle())
    assert "Passed MSV filter:                         0  (0); expected 0.0 (0.02)\n" in text


def test_timing_lines():
    text = format_statistics(replace(ranked(), seconds=3725.5, target_length=10**10), ReportStyle())
    assert text.endswith("# CPU time: 3725.50u 0.00s 01:02:05.50 Elapsed: 01:02:05.50\n# Mc/sec: 8.05\n")


def test_a_line_break_in_a_path_stays_inside_its_comment():
    trailer = format_table_trailer("hmmsearch", "SEARCH", "a\nb.hmm", "c\rd.fa", "hmmsearch a\nb.hmm")
    assert all(line.startswith("#") for line in trailer.splitlines())
