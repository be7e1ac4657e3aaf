import random
import string
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.easel.chance import twister_state
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.formats.sequences import large_index
from hmmer_mpi.kernels.io import fasta_printer, reading_frames, shuffles
from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer

from twins import sequence_tools as twin

LENGTHS = (0, 1, 2, 3, 15, 16, 17, 31, 32, 33, 59, 60, 61, 63, 64, 65, 120, 127, 128, 129)
LETTERS = string.ascii_letters.encode()
RESIDUES = LETTERS + b"*"
GUARD = 255


def some(rng, choices, least=0):
    return bytes(rng.choices(choices, k=max(rng.choice(LENGTHS), least)))


def field(items):
    ragged = Ragged.of(items)
    return FieldBuffer(ragged.data.copy(), ragged.offsets)


def guarded(size):
    """Returns room for `size` bytes, and the bytes behind it, which a kernel must leave alone."""
    room = np.full(size + 64, GUARD, np.uint8)
    return room[:size], room[size:]


def assert_located_as_by_the_twin(text, piece_bytes=1 << 20):
    pieces = (text[start : start + piece_bytes] for start in range(0, len(text), piece_bytes))
    found = large_index.fasta_entries(pieces, 0, 1)
    if found:
        names = [bytes(found.names[start:stop]) for start, stop in pairwise(found.name_ends)]
        found = list(zip(names, *(found.places[field::3] for field in range(3)), strict=True)), found.layout[1:]
    assert found == twin.locate_records(text, RESIDUES, large_index.NOT_RESIDUES)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("width", LENGTHS[1:])
def test_records_are_located(width, line_end, monkeypatch):
    monkeypatch.setattr(large_index, "_RECORDS_AT_ONCE", 2)
    rng = random.Random(width)

    def record():
        header = b">" + rng.choice([b"", b" \t"]) + some(rng, b"ab|1", 1) + b" " + some(rng, b"cd >\t")
        widths = [*[width] * rng.randrange(5), rng.choice([width, 1, rng.choice(LENGTHS)])]
        choices = rng.choice([LETTERS, LETTERS, LETTERS, LETTERS + b"* -1"])
        return line_end.join([header, *(bytes(rng.choices(choices, k=each)) for each in widths), b""])

    for _ in range(20):
        assert_located_as_by_the_twin(b"".join(record() for _ in range(rng.randint(1, 5))), rng.choice([1, 70, 9999]))


@pytest.mark.parametrize("width", [1, 2, 63, 64, 65])
def test_records_are_located_with_every_byte_in_a_line(width):
    line = b"A" * width + b"\n"
    for byte in range(256):
        assert_located_as_by_the_twin(b">x\n" + 2 * line + line[1:-1] + bytes([byte]) + b"\n" + 3 * line)


@pytest.mark.parametrize("seed", range(40))
def test_records_are_printed(seed):
    rng = random.Random(seed)
    letters = rng.randbytes(256)
    records = [
        (some(rng, range(128)), some(rng, LETTERS, 1), rng.choice([b"", some(rng, LETTERS)]), some(rng, LETTERS))
        for _ in range(rng.randint(1, 6))
    ]
    expected = twin.print_fasta(records, letters)
    room, behind = guarded(len(expected) + fasta_printer.SPARE_BYTES)
    size = fasta_printer.print_fasta(*map(field, zip(*records, strict=True)), np.frombuffer(letters, np.uint8), room)
    assert room[:size].tobytes() == expected
    assert (behind == GUARD).all()


@pytest.mark.parametrize("digits", range(1, 13))
def test_orfs_are_labelled(digits):
    rng, count, boundary = random.Random(digits), 30, 10**digits
    contigs = [(some(rng, LETTERS, 1), some(rng, LETTERS)) for _ in range(5)]
    starts = np.array([rng.randint(-1000, 1000) for _ in contigs])
    orfs, expected = np.empty(count, reading_frames.ORF), []
    for i in range(count):
        contig, frame, first = rng.randrange(len(contigs)), rng.randrange(6), boundary + rng.randint(-1, 1)
        length = rng.randint(1, min(first // 3, 1 << 20))
        orfs[i] = starts[contig] + first - 1, contig, length, frame
        expected.append(twin.label_orf(boundary - 2 + i, first, length, frame + 1, *contigs[contig]))
    rooms = [guarded(len(b"".join(texts)) + fasta_printer.SPARE_BYTES) for texts in zip(*expected, strict=True)]
    labels = [FieldBuffer(room, np.empty(count + 1, np.int64)) for room, _ in rooms]
    fasta_printer.label_orfs(orfs, boundary - 2, starts, *map(field, zip(*contigs, strict=True)), *labels)
    assert list(zip(*(Ragged(*label).items() for label in labels), strict=True)) == expected
    assert all((behind == GUARD).all() for _, behind in rooms)


@pytest.mark.parametrize("letters", ["ab", "a\x01é€", string.printable])
@pytest.mark.parametrize("count", [1, 2, 32, 33, 3000])  # up to 32 are sorted by insertion
def test_names_are_sorted_into_the_index_that_plain_python_packs(tmp_path, count, letters):
    rng, path = random.Random(count), str(tmp_path / "file")
    starts = ["", "x" * 7, "x" * 8, "y" * 21]
    names = list({rng.choice(starts) + "".join(rng.choices(letters, k=rng.randint(1, 12))): 0 for _ in range(count)})
    keys = [ssi.Key(name, "", rng.getrandbits(62)) for name in names]

    def write(keys):
        names, places = [key.name.encode() for key in keys], [(key.offset, 0, 0) for key in keys]
        large_index.write_index(path, large_index.Entries.of(names, places, [], 0))

    write(keys)
    assert Path(path + ssi.SUFFIX).read_bytes() == ssi.pack_index(path, keys)
    for repeated in rng.choices(keys, k=10):
        with pytest.raises(InputError) as fault:
            write([*keys, repeated])
        assert f"accession {repeated.name}," in fault.value.cause


def twisters(seed):
    """Returns the kernels' generator and Python's, in the same state."""
    state, rng = twister_state(seed), random.Random()
    rng.setstate((random.Random.VERSION, tuple(state), None))
    return np.array(state, np.int64), rng


SHUFFLES = {
    shuffles.WORDS: twin.shuffle_words,
    shuffles.WINDOWS: twin.shuffle_windows,
    shuffles.REVERSE: lambda rng, letters, size: letters[::-1],
    shuffles.PAIRS: lambda rng, letters, size: twin.shuffle_pairs(rng, letters),
    shuffles.MARKOV_0: lambda rng, letters, size: twin.draw_alike(rng, letters, has_memory=False),
    shuffles.MARKOV_1: lambda rng, letters, size: twin.draw_alike(rng, letters, has_memory=True),
}


@pytest.mark.parametrize("method", SHUFFLES)
@pytest.mark.parametrize(("size", "is_cut"), [(1, False), (3, True), (16, False)])
def test_sequences_are_shuffled(method, size, is_cut):
    rng, (twister, twin_rng) = random.Random(size), twisters(size)
    sequences = [bytes(rng.choices(rng.choice([LETTERS, b"ACGT", b"A"]), k=length)) for length in LENGTHS]
    chosen, expected = rng.sample(range(len(sequences)), len(sequences)), []
    for letters in (sequences[i] for i in chosen):
        stretch = twin.cut(twin_rng, letters, rng.randint(0, len(letters))) if is_cut else letters
        expected.append(SHUFFLES[method](twin_rng, stretch, size))
    shuffled, scratch = field(bytes(len(each)) for each in expected), shuffles.new_scratch(max(LENGTHS))
    shuffles.shuffle_sequences(twister, method, size, is_cut, field(sequences), np.array(chosen), shuffled, scratch)
    assert list(Ragged(*shuffled).items()) == expected
    assert tuple(twister) == twin_rng.getstate()[1]


@pytest.mark.parametrize("length", [0, 1, 623, 624, 625, 1249])  # the twister renews its words after 624
def test_residues_are_drawn(length):
    rng, (twister, twin_rng) = random.Random(length), twisters(length + 1)
    frequencies, residues = [rng.random() for _ in range(20)], np.empty(length, np.uint8)
    shuffles.draw_residues(twister, np.array(frequencies), residues)
    assert residues.tolist() == [twin.choose(twin_rng, frequencies) for _ in range(length)]
