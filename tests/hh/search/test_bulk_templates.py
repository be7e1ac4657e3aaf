"""The kernels that build many templates from A3M must give the very models of the full reader."""

import pickle
import warnings
from dataclasses import replace
from threading import get_ident

import numpy as np
import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh import ffindex_survey
from hmmer_mpi.formats.hh.hhm import format_hhm
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.hh.database import reader
from hmmer_mpi.hh.profiles.hhmake import hhmake
from hmmer_mpi.hh.profiles.loading import read_template, read_template_title
from hmmer_mpi.hh.search import hit_rows, prepared
from hmmer_mpi.hh.search.hits import PairPath
from hmmer_mpi.hh.search.scoring import Search
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.kernels.hh.comparing.pairs import PAIR, QUERY_DELETE, QUERY_INSERT, TEMPLATE_DELETE, TEMPLATE_INSERT
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Shared, open_runner

from helpers.hh_data import family
from helpers.small_databases import compressed_row, pack
from helpers.support import PROFILES

ROW = "ACDEFGHIKLMNPQ"
PLAIN = [
    *(family(n, length, rows, structure=n % 2 == 0) for n, (length, rows) in enumerate([(62, 2), (63, 30), (70, 140)])),
    f">one\n{ROW}\n",
    f"#title\n>one\r\n{ROW[:5]}X\r\nac{ROW[5:]}\r\n",
    f">a_consensus\n{ROW}\n>b\n{ROW[::-1]}\n",
    f">a_consensus\n{ROW}\n>b\n{ROW[::-1]}\n>c\n--{ROW[2:]}kk\n",
    f">a not_consensus\n{ROW}\n>same\n{ROW}\n>gaps\n{'-' * 14}\n>c\n{ROW[::-1]}\n",
    f">ss_pred\n{'HE' * 7}\n>ss_other\nAB\n>aa_x\nA\n>one\n{ROW}\n",
]
ODD = [
    f">a_consensus\n{ROW.lower()}\n>b\n{ROW[::-1]}\n",
    f">a_consensus\n{ROW}\n>gaps\n{'-' * 14}\n",
    f">lower\n{ROW.lower()}\n",
    f">stray\n{ROW}*\n",
    f"\ufeff>marked\n{ROW}\n",
    f">uneven\n{ROW}\n>b\n{ROW}A\n",
    f">empty\n{ROW}\n>ss_other\n",
    f"{ROW}\n>late\n{ROW}\n",
    f">zero\0\n{ROW}\n",
    f">ss_pred\n{'HE' * 7}\n",
]


def library_of(folder, texts):
    pack(folder / "db_a3m", {f"{n:03}": text.encode() for n, text in enumerate(texts)})
    return TemplateLibrary.open([folder / "db"])


def check_against_the_full_reader(library, options, global_weights, monkeypatch):
    """Returns the entries that the kernels left to the full reader."""
    full_reader, left, damage = prepared.template_profile, [], []
    monkeypatch.setattr(prepared, "template_profile", lambda *args: left.append(args[1]) or full_reader(*args))
    with warnings.catch_warnings(action="ignore"):
        loaded = prepared.load_templates(library, range(len(library)), options, global_weights)
        for entry in range(len(library)):
            try:
                profile = full_reader(library.sources[0], entry, options, global_weights)
            except InputError as error:
                damage.append(str(error))
                continue
            n = loaded.templates.tolist().index(entry)
            assert loaded.models.neff[n] == np.float32(profile.neff)
            for found, expected in zip(loaded.model(n), prepared.template_model(profile, options), strict=True):
                np.testing.assert_array_equal(found, expected)
    assert loaded.damage == damage
    return left


@pytest.mark.parametrize("global_weights", [True, False])
def test_plain_alignments_are_built_in_bulk_and_odd_ones_alone(tmp_path, monkeypatch, global_weights):
    library = library_of(tmp_path, ODD + PLAIN + PLAIN[::-1])
    left = check_against_the_full_reader(library, HHSearchOptions(), global_weights, monkeypatch)
    assert left == list(range(len(ODD)))


@pytest.mark.parametrize("batch_bytes", [1, 1000, reader.BATCH_BYTES])
def test_alignments_of_any_size_are_built_in_bulk(tmp_path, monkeypatch, batch_bytes):
    monkeypatch.setattr(reader, "BATCH_BYTES", batch_bytes)
    library = library_of(tmp_path, [*PLAIN[3:], f">{'long' * 70_000}\n{ROW}\n", ODD[0], *PLAIN[:2]])
    assert check_against_the_full_reader(library, HHSearchOptions(), True, monkeypatch) == [len(PLAIN) - 2]


@pytest.mark.parametrize("batch_bytes", [1, reader.BATCH_BYTES])
def test_compressed_alignments_are_built_in_bulk_and_damaged_ones_are_named(tmp_path, monkeypatch, batch_bytes):
    monkeypatch.setattr(reader, "BATCH_BYTES", batch_bytes)
    pack(tmp_path / "db_sequence", {"s": f"{ROW}\n".encode(), "t": f"MM{ROW[::-1]}WW\n".encode()})
    pack(tmp_path / "db_header", {"s": b">first row", "t": b"second row"})
    start, whole = f">x_consensus\n{ROW}\n;".encode(), compressed_row(0, 1, (14, 0))
    gapped = compressed_row(1, 3, (0, -1), (3, 2), (2, -2), (4, 0))
    sound = [start + whole, b"#title\n" + start + gapped + whole, start, start + gapped]
    damaged = [b"", start + whole[:-1], start + whole + compressed_row(2, 1), start + compressed_row(0, 2, (14, 0))]
    entries = [entry for pair in zip(damaged, sound, strict=True) for entry in pair]
    pack(tmp_path / "db_ca3m", {str(n): entry for n, entry in enumerate(entries)})
    library = TemplateLibrary.open([tmp_path / "db"])
    assert check_against_the_full_reader(library, HHSearchOptions(), True, monkeypatch) == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("how", "cut"), [({"max_rows": 40}, [2]), ({"max_columns": 62}, [1, 2]), ({"marked_rows": 2}, [0, 1, 2])]
)
def test_options_that_cut_or_mark_an_alignment_are_followed(tmp_path, monkeypatch, how, cut):
    options = HHSearchOptions()
    options = replace(options, profile=replace(options.profile, input=InputFormat(**how)))
    assert check_against_the_full_reader(library_of(tmp_path, PLAIN[:3]), options, True, monkeypatch) == cut


@pytest.mark.parametrize("batch_bytes", [1, reader.BATCH_BYTES])
def test_the_rows_of_hits_are_fetched_in_bulk_as_by_the_full_reader(tmp_path, monkeypatch, batch_bytes):
    monkeypatch.setattr(reader, "BATCH_BYTES", batch_bytes)
    library = library_of(tmp_path, [*ODD, f">\n{ROW}\n", *PLAIN])
    states = np.array(
        [PAIR, QUERY_DELETE, PAIR, PAIR, TEMPLATE_DELETE, QUERY_INSERT, PAIR, TEMPLATE_INSERT, PAIR], np.uint8
    )
    paths = [((n, 1), PairPath(3, start, states)) for start in (2, 40) for n in reversed(range(len(library)))]
    search, full_reader, left = Shared(Search(library, HHSearchOptions())), hit_rows.read_template_alignment, []

    def fetched():
        with warnings.catch_warnings(action="ignore"):
            newcomers, damage = hit_rows.fetch_rows(search, 12, paths)
        return [[list(texts.items()) for texts in each.filtered] for each in newcomers], damage

    monkeypatch.setattr(hit_rows, "read_template_alignment", lambda *args: left.append(1) or full_reader(*args))
    in_bulk = fetched()
    assert len(paths) - len(left) == len(PLAIN) + 3  # the second path is too long for all but three
    monkeypatch.setattr(hit_rows, "_fetch_in_bulk", lambda *_: ())
    assert in_bulk == fetched()


def test_a_title_alone_is_that_of_the_whole_template(tmp_path):
    texts = [*PLAIN, f">\n{ROW}\n", f"\ufeff>@ marked\n{ROW}\n", format_hhm(hhmake(PLAIN[0].encode())).decode()]
    library, options = library_of(tmp_path, [*texts, PROFILES.read_text()]), ProfileOptions()
    for entry, (key, template) in enumerate(library.templates(np.arange(len(library)))):
        assert (key, template) == (library.sources[0].key(entry), library.sources[0].template(entry))
        arguments = template.text, options, template.source
        assert read_template_title(*arguments) == read_template(*arguments).long_name


def test_workers_share_the_survey_of_the_indexes_and_it_travels_with_the_library(tmp_path, monkeypatch):
    monkeypatch.setattr(ffindex_survey, "LEAST_PIECE_BYTES", 50)
    pack(tmp_path / "db_a3m", {f"{n:03}": b"%d" % n for n in range(100)})
    threads, survey = [], ffindex_survey._survey_piece
    monkeypatch.setattr(ffindex_survey, "_survey_piece", lambda *args: threads.append(get_ident()) or survey(*args))
    with open_runner(2) as runner:
        pickled = pickle.dumps(TemplateLibrary.open([tmp_path / "db"], runner))
    ffindex_survey._known.cache_clear()  # as on another rank
    assert pickle.loads(pickled).alignment(77).text == b"77"
    assert len(threads) > 10
    assert get_ident() not in threads


def test_survivors_are_dealt_by_length_and_each_once(tmp_path):
    lengths = np.random.default_rng(1).integers(1, 900, 300)
    library = library_of(tmp_path, [f">a\n{'A' * length}\n" for length in lengths])
    chosen = np.arange(299, 0, -2)
    parts = library.parts_by_length(chosen)
    assert len(parts) > 1
    assert sorted(np.concatenate(parts)) == sorted(chosen)
    assert (np.diff(lengths[np.concatenate(parts)]) <= 0).all()
