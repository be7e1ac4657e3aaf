import tracemalloc

import pytest

from hmmer_mpi.align.hit_alignment import collect_hits
from hmmer_mpi.formats.alignments.stockholm import format_stockholm, stream_stockholm
from hmmer_mpi.formats.alignments.unpadded import format_unpadded_a3m
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import Domain, FilterCounts, Hit, Label, QueryResult


def result_with(sequence_lines, M):
    """A hit for each line, from node 2 on. Lower case and `!`, for a stop, are insertions."""
    hits = []
    for index, line in enumerate(sequence_lines):
        model = "".join("." if letter.islower() or letter == "!" else "a" for letter in line)
        posteriors = "".join("." if letter == "-" else "9" for letter in line)
        domain = Domain(
            env_from=1,
            env_to=9,
            ali_from=1,
            ali_to=9,
            hmm_from=2,
            hmm_to=1 + model.count("a"),
            score_bits=30.0,
            bias_bits=0.0,
            log_p=-9.0,
            accuracy=0.9,
            model_line=model,
            match_line="",
            sequence_line=line.replace("!", "*"),
            posterior_line=posteriors,
            reference_line="",
            structure_line="",
            reported=True,
            included=True,
        )
        hits.append(
            Hit(
                target=Label(f"t{index}", "", "", 9),
                index=index,
                score_bits=30.0,
                bias_bits=0.0,
                log_p=-9.0,
                expected_domains=1.0,
                regions=1,
                clustered_regions=0,
                overlaps=0,
                envelopes=1,
                domains=[domain],
                reported=True,
                included=True,
            )
        )
    return QueryResult(Label("q", "", "", M), AMINO, hits, 1, 1, 1, 1, FilterCounts(1, 1, 1, 1))


@pytest.mark.parametrize("one_block", [False, True])
@pytest.mark.parametrize("insert_length", [0, 195, 196, 700])
def test_pieces_add_up_to_the_text_of_the_padded_alignment(monkeypatch, one_block, insert_length):
    monkeypatch.setattr("hmmer_mpi.formats.alignments.stockholm.PIECE_CELLS", 400)
    alignment = collect_hits(result_with([f"A{'k' * insert_length}CD", "A-D", "AC", "AC*", "ACDE"], M=5))
    assert "".join(stream_stockholm(alignment, one_block)) == format_stockholm(alignment.padded(), one_block)


@pytest.mark.parametrize("one_block", [False, True])
def test_memory_follows_the_hits_and_not_the_padding(one_block):
    result = result_with([f"A{'k' * 50_000}CD", *["ACD"] * 500], M=5)
    list(stream_stockholm(collect_hits(result_with(["ACD"], M=5)), one_block))  # loads the kernels
    tracemalloc.start()
    try:
        written = sum(map(len, stream_stockholm(collect_hits(result), one_block)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5e6 < 50e6 < written


def test_a3m_fills_the_ends_and_has_no_stops():
    text = format_unpadded_a3m(collect_hits(result_with(["Ak!lC", "A*-D"], M=6)))
    assert text.splitlines() == [">t0/1-9 [subseq from] t0", "-AklC---", ">t1/1-9 [subseq from] t1", "-A--D-"]
