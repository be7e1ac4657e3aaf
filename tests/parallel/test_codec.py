import json
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.codec import Undecodable, decode, encode
from hmmer_mpi.parallel.checkpoint.records import register_record


class Pair(NamedTuple):
    left: object
    right: object


@dataclass
class Box:
    content: object


register_record("test pair", Pair)
register_record("test box", Box)

ROW = np.dtype([("flag", "i1"), ("score", "f8"), ("ends", "i4", (2,))], align=True)
LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=5),
    st.binary(max_size=5),
    st.sampled_from(["é\n\udcff" * 600, np.float32(0.1), np.int64(7), np.arange(6).reshape(2, 3).T, np.empty((0, 4))]),
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.lists(inner, max_size=4),
        st.lists(inner, max_size=3).map(tuple),
        st.dictionaries(st.integers() | st.text(max_size=2), inner, max_size=3),
        st.lists(st.builds(Pair, inner, inner), max_size=3),
        st.builds(Box, inner),
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(VALUES)
def test_values_come_back_with_their_types(value):
    assert repr(decode(encode(value))) == repr(value)


def test_arrays_come_back_exactly_and_writable():
    rows = np.array([(1, math.pi, (2, 3)), (0, -math.inf, (4, 5))], ROW)
    arrays = [[rows, rows[:0], rows[1:]], np.eye(100, dtype=np.int32), np.array([1e-45], ">f4")]
    found = decode(data := encode(arrays))
    assert len(data) < 2000
    for ours, theirs in zip([*found[0], *found[1:]], [*arrays[0], *arrays[1:]], strict=True):
        assert (ours.dtype, ours.flags.writeable) == (theirs.dtype, True)
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("value", [object(), {1}, print, np.array([None]), [Pair(1, range(2))]])
def test_other_types_are_not_stored(value):
    with pytest.raises(TypeError, match="a journal cannot hold"):
        encode(value)


@pytest.mark.parametrize(
    "tree",
    [
        ["records", "unknown", {"left": ["plain", [1]]}],
        ["records", "test pair", {"left": ["plain", [1]]}],
        ["arrays", "|O8", [[1]], False, 0, 8],
        ["arrays", "<i8", [[10**12]], False, 0, 8],
        ["texts", [9], 0, 8],
        ["plain", [1, 2]],
        ["later kind"],
    ],
)
def test_what_is_not_understood_is_not_guessed(tree):
    with pytest.raises(Undecodable):
        decode(json.dumps(tree).encode() + b"\n12345678")


def test_fingerprints_tell_content_order_and_boundaries():
    long = np.arange(5000, dtype="<i4")
    edited = long.copy()
    edited[[70, 71]] = 71, 70
    cases = [("ab", "c"), ("a", "bc"), ("c", "ab"), ("abc",), (long,), (edited,), (long[:-1],), ()]
    assert len({fingerprint(*parts) for parts in cases}) == len(cases)
    assert fingerprint(long[::2]) == fingerprint(long[::2].tobytes())
