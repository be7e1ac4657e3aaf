"""The quick ways through text of the usual form must give what the general ways do."""

import re

import numpy as np
import pytest

from hmmer_mpi.formats.profiles.hmm_text import TextRecord
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records
from hmmer_mpi.formats.profiles.pressed_writer import press_profile
from hmmer_mpi.hmmdb.hmmpress import press_usual

from helpers.support import PROFILES

HEADER = """HMMER3/f [3.4 | Aug 2023]
NAME  first
ACC   PF00001.1
DESC  Some  words # here
LENG  2
ALPH  amino
RF    no
MM    no
CONS  yes
CS    yes
MAP   no
DATE  Thu Nov  4 19:20:02 2021
COM   [1] hmmbuild  a b\x20
COM   [2] hmmcalibrate
NSEQ  40
EFFN  17.426758
CKSUM 4086680297
GA    21.10 20.10;
TC    -22.10 0.00
NC    21.00 19.00
BM    hmmbuild HMM.ann SEED.ann
STATS LOCAL MSV       -7.5463  0.71948
STATS LOCAL VITERBI   -7.8624  0.71947
STATS LOCAL FORWARD   -4.3303  0.71946
HMM          A        C
            m->m     m->i
"""
OPTIONAL = ["ACC", "DESC", "RF", "CS ", "MAP", "DATE", "COM ", "CKSUM", "GA", "TC", "NC", "BM", "  COMPO"]
EMISSIONS, TRANSITIONS = (
    "  2.99573" * 19 + "  1.23456",
    "  0.10000  3.00000        *  0.61958 10.77255  0.00000  1.00000",
)
OTHER_ROWS = f"{EMISSIONS}\n{TRANSITIONS}\n"
NODES = "".join(f"{k:7} {EMISSIONS} {k + 4} a x m H\n{OTHER_ROWS}" for k in (1, 2))
TEXT = f"{HEADER}  COMPO {EMISSIONS}\n{OTHER_ROWS}{NODES}//\n"


def pressed_generally(text):
    return press_profile(TextRecord(text, "file", 1).parse())


def test_real_profiles_are_pressed_alike():
    for record in read_profile_records(PROFILES):
        assert press_usual(record.text) == pressed_generally(record.text)


@pytest.mark.parametrize("left_out", [(), *((tag,) for tag in OPTIONAL), tuple(OPTIONAL)])
@pytest.mark.parametrize("answer", [" no", " yes"])
def test_a_usual_header_is_pressed_alike(left_out, answer):
    lines = re.sub("(?m) no$", answer, TEXT).splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith(left_out)).encode()
    assert press_usual(text) == pressed_generally(text)


def test_a_changed_byte_is_declined_or_pressed_alike():
    accepted = 0
    for at in range(len(HEADER) + 40):
        for new in ("", " ", "\t", "\n", "0", "-", ".", ";", "]", "#", "\u00e9"):
            text = (TEXT[:at] + new + TEXT[at + 1 :]).encode()
            if pressed := press_usual(text):
                assert pressed == pressed_generally(text)
                accepted += 1
    assert accepted > 500


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LENG  2", "LENG  0"),
        ("LENG  2", "LENG  1"),
        ("LENG  2", "LENG  3"),
        ("10.77255", "-1.77255"),
        ("LENG  2", "LENG  200001"),
        ("4086680297", "4294967296"),
        ("0.71948", "0.00001"),
        ("NSEQ  40", "NSEQ  0"),
        ("NSEQ  40", "NSEQ  2147483648"),
        ("# here", "# here "),
        ("21.00 19.00", "21.00"),
        ("amino", "DNA"),
        ("3/f", "3/e"),
    ],
)
def test_any_other_profile_is_left_to_the_general_reader(old, new):
    assert press_usual(TEXT.replace(old, new).encode()) is None


def test_every_number_of_the_usual_form_gives_the_c_librarys_exponential():
    M = 50_000
    rows = np.array([f"  {n / 1e5:.5f}" for n in range(20 * M)]).reshape(M, 20).tolist()
    others = f"{'  1.00000' * 20}\n{'  1.00000' * 7}\n"

    def match(ending):
        nodes = "".join(f"{k} {ending.join(row)}{ending} - a - - -\n{others}" for k, row in enumerate(rows, 1))
        return (
            TextRecord(f"{HEADER.replace('LENG  2', f'LENG  {M}')}{others}{nodes}//\n".encode(), "file", 1)
            .parse()
            .match
        )

    assert np.array_equal(match(""), match("0"))  # a sixth decimal takes the general way
