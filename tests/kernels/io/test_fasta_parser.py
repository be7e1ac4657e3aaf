import random
import re

import numpy as np
import pytest

from hmmer_mpi.formats.records.alphabet import AMINO, DNA, VERBATIM
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.formats.sequences.fasta import _byte_classes
from hmmer_mpi.kernels.io import fasta_parser

from twins import fasta as twin

LENGTHS = (0, 1, 15, 16, 17, 31, 32, 33, 60, 63, 64, 65, 128, 200)
GUARD = 99


def assert_as_the_twin(text, alphabet, continues=False):
    room = [np.full(len(text) + 64, GUARD, np.uint8) for _ in range(3)]
    fields = [
        fasta_parser.FieldBuffer(data[:-64], np.empty(text.count(b">") + continues + 1, np.int64)) for data in room
    ]
    status, fault, count, dropped, first = fasta_parser.scan_fasta(
        np.frombuffer(text, np.uint8), _byte_classes(alphabet), continues, *fields
    )
    expected_status, expected_fault, records, positions = twin.scan_fasta(text, alphabet, continues)
    assert (status, fault, count) == (expected_status, expected_fault, len(records))
    assert (dropped, first) == (len(positions), min(positions, default=0))
    assert all((data[-64:] == GUARD).all() for data in room)
    if status == fasta_parser.OK:
        assert list(zip(*(Ragged(data, ends[: count + 1]).items() for data, ends in fields), strict=True)) == records


@pytest.mark.parametrize("alphabet", [AMINO, DNA, VERBATIM])
def test_records_of_every_length(alphabet):
    rng = random.Random(1)
    letters = bytes(byte for byte in range(256) if alphabet.codes[byte] < alphabet.Kp and chr(byte).isalpha())

    def some(common, rare):
        return bytes(rng.choice(rare if rng.random() < 0.02 else common) for _ in range(rng.choice(LENGTHS)))

    def record():
        header = b">" + some(b"ab|1", b"\1\2\xc3\t") + rng.choice([b"x", b"x ", b"x \t"]) + some(b"cd >", b"\1\t\xc3")
        return b"\n".join([header, *(some(letters, b"*-._~ 12\t") for _ in range(rng.randrange(4))), b""])

    for _ in range(300):
        text = b"".join(record() for _ in range(rng.randint(1, 4)))
        assert_as_the_twin(text, alphabet)
        assert_as_the_twin(text.partition(b"\n")[2], alphabet, continues=True)


@pytest.mark.parametrize("alphabet", [AMINO, DNA, VERBATIM])
@pytest.mark.parametrize("before", [0, 1, 63, 64])
def test_every_byte_within_a_line(alphabet, before):
    for byte in set(range(1, 256)) - {ord("\r")}:
        assert_as_the_twin(b">x\n" + b"A" * before + bytes([byte]) + b"C" * 100 + b"\n", alphabet)


@pytest.mark.parametrize("width", [1, 2, 60, 64, 80])
def test_every_byte_among_lines_of_one_width(width):
    line = b"A" * width + b"\n"
    for byte in set(range(1, 256)) - {ord("\r")}:
        assert_as_the_twin(b">x\n" + 2 * line + bytes([byte]) + line[1:] + line[1:-1] + bytes([byte]) + 3 * line, AMINO)


@pytest.mark.parametrize("length", [*LENGTHS, 5000])
def test_counts(length):
    text = bytes(random.Random(length).choices(b"\0\1\t\n\v\f\r\x0e=>>>?\x7f\x80\xff", k=length))
    data = np.frombuffer(text, np.uint8)
    odd = sum(byte in b"\0\r" or byte > 127 for byte in text)
    assert fasta_parser.survey_text(data) == (text.count(b"\n"), text.count(b">"), odd)
    assert fasta_parser.count_headers(data) == len(re.findall(rb"(?:^|[\r\n])>", text))
