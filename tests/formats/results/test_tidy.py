import json
import math
import pickle
import sys
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq
import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.results import tidy
from hmmer_mpi.formats.results.tidy import TidyTable


class Row(NamedTuple):
    text: str
    count: int
    value: float
    flag: bool


PLAIN_TEXTS = ["", "a\tb", '"quoted" start', "5'-end", "two\nlines", "bare\rreturn", "é→", "back\\slash", "#x", "'tis"]
FORMULAS = ["=1+1", "+x", "-x", "@x", "'=x", " =x"]
ROWS = [Row(text, -n, 1e-300 / (n + 3), n % 2 == 0) for n, text in enumerate(PLAIN_TEXTS + FORMULAS)]


def _write(path, *pieces):
    table = pickle.loads(pickle.dumps(TidyTable.at(path, Row)))
    with table.open() as writer:
        for rows in pieces:
            writer.write(table.encode(rows))
    return path


def test_json_lines_and_parquet_keep_every_value(tmp_path):
    expected, pieces = [row._asdict() for row in ROWS], (ROWS[:3], [], ROWS[3:])
    assert list(map(json.loads, _write(tmp_path / "t.jsonl", *pieces).read_bytes().splitlines())) == expected
    assert pq.read_table(_write(tmp_path / "t.PARQUET", *pieces)).to_pylist() == expected


def test_tsv_keeps_every_value_but_disarms_formulas(tmp_path):
    frame = pd.read_csv(_write(tmp_path / "t.tsv", ROWS), sep="\t", na_filter=False, converters={"value": float})
    expected = [row._replace(text="'" * (row.text in FORMULAS) + row.text) for row in ROWS]
    assert (tuple(frame.columns), list(frame.itertuples(index=False))) == (Row._fields, expected)


def test_json_has_null_for_what_it_cannot_say(tmp_path):
    text = _write(tmp_path / "t.jsonl", [Row("a", 1, math.inf, True)]).read_text()
    assert text == '{"text":"a","count":1,"value":null,"flag":true}\n'


def test_a_table_without_rows_has_its_columns(tmp_path):
    assert _write(tmp_path / "t.tsv").read_text() == "text\tcount\tvalue\tflag\n"
    schema = pq.read_schema(_write(tmp_path / "t.parquet", []))
    assert list(map(str, schema.types)) == ["string", "int64", "double", "bool"]


def test_parquet_is_streamed_and_does_not_show_its_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(tidy, "ROW_GROUP_ROWS", 5)
    whole, cut = _write(tmp_path / "a.parquet", ROWS), _write(tmp_path / "b.parquet", *([row] for row in ROWS))
    assert whole.read_bytes() == cut.read_bytes()
    assert pq.read_metadata(cut).num_row_groups == 4


def test_a_failed_run_leaves_no_table(tmp_path):
    with pytest.raises(KeyError), TidyTable.at(tmp_path / "t.parquet", Row).open():
        raise KeyError
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".tsv", ".parquet"])
def test_a_full_disk_is_reported(tmp_path, suffix):
    (link := tmp_path / f"t{suffix}").symlink_to("/dev/full")
    with pytest.raises(HmmerMpiError, match="cannot write it: No space left"):
        _write(link, ROWS)


def test_a_format_that_cannot_be_written_is_refused_at_once(monkeypatch):
    with pytest.raises(HmmerMpiError, match=r"must end in \.tsv, \.jsonl or \.parquet"):
        TidyTable.at("t.csv", Row)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(HmmerMpiError, match=r"`parquet` extra, is not installed.* install .*pyarrow"):
        TidyTable.at("t.parquet", Row)
    assert TidyTable.at("/dev/stdout", Row).format == "tsv"
