import io
from unittest import mock

import pyhmmer
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import open_sequences

from helpers.support import TARGETS

pytestmark = pytest.mark.filterwarnings("error::hmmer_mpi.errors.InputWarning")

EMBL = """\
ID   ONE_TEST     Reviewed;      14 AA.
AC   P00001; P00002;
AC   P00003;
DE   RecName: Full=One;  \n\
DE            Short=1;
CC   See https://example.org/
SQ   SEQUENCE   14 AA;  1000 MW;
     MKVLEFPQAG HIWY
//

ID   X2; SV 1; linear; protein; PRT; SYN; 3 AA.
SQ   Sequence 3 AA;
     mkx          3
//
"""
GENBANK = """\
LOCUS       ONE        14 aa            linear   BCT 01-JAN-2000
DEFINITION  The first line
            and the second.
ACCESSION   A1
VERSION     A1.2  GI:7
ORIGIN      \n\
        1 mkvlefpqag hiwy
//
LOCUS       TWO        3 aa
ORIGIN
        1 mkx
//
"""
RELEASE = "GBX.SEQ          Genetic Sequence Data Bank\n   2 loci\n\n" + GENBANK
HMMPGMD = "#15 2 2 1 5 2 9 today\n>1 11 one\nMKVLEFPQAGHI\n>2 01\nMKV\n"
STOCKHOLM = "# STOCKHOLM 1.0\n#=GS a AC P1\n#=GS b DE the second\na MKVLEF..PQAGHI~~\nb MK--EFwyPQAG*IKL\n//\n"


def ours(text, format=None, read_bytes=1 << 16, database=None):
    stdin = io.TextIOWrapper(io.BytesIO(text.encode()))
    with mock.patch("sys.stdin", stdin), mock.patch.object(files, "_READ_BYTES", read_bytes):
        blocks = list(open_sequences("-", None, format, database).blocks(10))
    return [(s.name, s.accession, s.description, AMINO.decode(s.residues)) for block in blocks for s in block]


def easels(path, format):
    with pyhmmer.easel.SequenceFile(path, format, digital=True, alphabet=pyhmmer.easel.Alphabet.amino()) as file:
        return [(s.name, s.accession, s.description, s.textize().sequence) for s in file]


@pytest.mark.parametrize(
    ("text", "format"),
    [
        (EMBL, "embl"),
        (EMBL, "uniprot"),
        (GENBANK, "genbank"),
        (RELEASE, "ddbj"),
        (HMMPGMD, "hmmpgmd"),
        (STOCKHOLM * 2, "stockholm"),
    ],
)
def test_records_are_easels(tmp_path, text, format):
    is_hmmpgmd = format == "hmmpgmd"  # whose first line pyhmmer does not take, though hmmsearch does
    (tmp_path / "file").write_text(text.partition("\n")[2] if is_hmmpgmd else text)
    expected = easels(tmp_path / "file", "fasta" if is_hmmpgmd else format)
    assert len(expected) >= 2
    assert ours(text) == ours(text, format.upper()) == expected
    for read_bytes in (1, 7, 50):
        assert ours("\ufeff\n" + text.replace("\n", "\r\n").rstrip(), read_bytes=read_bytes) == expected


@pytest.mark.parametrize("format", ["afa", "a2m", "clustal", "phylip", "phylips", "selex", "psiblast", "pfam"])
def test_alignments_lose_their_gaps(tmp_path, format):
    residues = TARGETS.read_text().splitlines()[1][:70]
    text = f"# STOCKHOLM 1.0\na {residues}--\nb --{residues}\n//\n"
    with pyhmmer.easel.MSAFile(io.BytesIO(text.encode()), "stockholm") as source, (tmp_path / "f").open("wb") as file:
        source.read().write(file, format)
    assert ours((tmp_path / "f").read_text(), format) == [("a", "", "", residues), ("b", "", "", residues)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EMBL[:-3], "line 13: X2 does not end with `//`. Is the file cut short"),
        (EMBL.replace("//\n\n", ""), "line 9: a new record starts before ONE_TEST has ended"),
        (EMBL.replace("mkx", "m?x"), r"line 13: '\?' is not allowed"),
        (GENBANK.replace(" hiwy", ""), "line 8: ONE has 10 residues, but its record says 14. Are lines missing"),
        (HMMPGMD.partition(">2")[0], "promises 2 sequences, but there are 1. Is the file cut short"),
        (EMBL.replace("SQ   Sequence", "CO   join"), "line 11: X2 has no SQ line"),
        (EMBL.replace("ID   X2", "XX   X2"), "line 11: a record starts with ID, not with 'XX   X2"),
        (EMBL + "ID   \n", "line 15: the ID line has no name"),
        (EMBL.rstrip() + EMBL, "line 14: there is text after `//`"),
        (GENBANK.replace("ORIGIN\n", "CONTIG\n"), "line 9: TWO has no ORIGIN line"),
        (GENBANK.replace("LOCUS       TWO", "TWO"), "line 9: a record starts with LOCUS"),
        (GENBANK + "LOC", "line 13: a record starts with LOCUS"),
        (HMMPGMD + "?\n", r"line 6: '\?' is not allowed"),
    ],
)
@pytest.mark.parametrize("read_bytes", [5, 1 << 16])
def test_faults(text, message, read_bytes):
    with pytest.raises(InputError, match=message):
        ours(text, read_bytes=read_bytes)


def test_a_named_format_must_be_right():
    with pytest.raises(InputError, match="in GenBank or DDBJ format, but this is a UniProt or EMBL"):
        ours(EMBL, "genbank")
    with pytest.raises(InputError, match="in Stockholm format, but this is a GenBank"):
        ours(GENBANK, "stockholm")


def test_more_than_was_stated_is_a_warning():
    with pytest.warns(InputWarning, match="ONE has 15 residues, but its record says 14"):
        assert ours(GENBANK.replace("hiwy", "hiwyk"))[0][3] == "MKVLEFPQAGHIWYK"
    with pytest.warns(InputWarning, match="promises 2 sequences, but there are 3"):
        assert len(ours(HMMPGMD + ">3 00\nMK\n")) == 3


def test_a_database_must_have_the_sequences_that_its_Z_counts():
    with pytest.raises(InputError, match="gives database 2 2 sequences, but it has 1"):
        ours(HMMPGMD.replace(">2 01", ">2 00"), database=2)


@pytest.mark.parametrize("read_bytes", [5, 1 << 16])
@pytest.mark.parametrize(("text", "line"), [(EMBL, 8), (GENBANK, 7)])
def test_flat_files_lose_gaps_and_stray_digits_with_one_warning(text, line, read_bytes):
    gapped = text.replace("mkx", "m--k12x").replace("HIWY", "3HIWY.").replace("hiwy", "3hiwy.")
    with pytest.warns(InputWarning, match=f"dropped 6 gaps or stray digits, starting on line {line}") as caught:
        assert ours(gapped, read_bytes=read_bytes) == ours(text)
    assert len(caught) == 1


@pytest.mark.parametrize("format", [None, "fasta"])
def test_comments_may_come_before_fasta(format):
    text = "# proteins\n\n;of May\n>a\nMKVLEFPQAGHI\n>b\nMK\n"
    assert ours(text, format, read_bytes=3) == [("a", "", "", "MKVLEFPQAGHI"), ("b", "", "", "MK")]
    with pytest.raises(InputError, match="line 8"):
        ours(text + "?", format)


@pytest.mark.parametrize("name", ["aa_kinase", "ss_1", "family-consensus"])
def test_a_name_that_only_resembles_annotation_is_fasta(name):
    assert ours(f"# mine\n>{name}\nMKVLEFPQAGHI\n>b\nMK\n") == [(name, "", "", "MKVLEFPQAGHI"), ("b", "", "", "MK")]


def test_a3m_under_a_comment_keeps_its_annotation_out_of_the_sequences():
    assert ours("#family\n>ss_pred\nHHHHHHHHHHHH\n>a\nMKVLEFPQAGHI\n") == [("a", "", "", "MKVLEFPQAGHI")]


@pytest.mark.parametrize("digits", ["", "1", "011", "0x"])
def test_each_sequence_needs_its_databases(digits):
    with pytest.raises(InputError, match="'2' must be followed by a 0 or 1 for each of 2"):
        ours(HMMPGMD.replace(">2 01", f">2 {digits}"), database=1)
