import gzip
import io
import pickle
import random
import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyhmmer import easel

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import msafile
from hmmer_mpi.formats.alignments import text as alignment_text
from hmmer_mpi.formats.alignments.msafile import (
    format_alignment,
    guess_alignment_alphabet,
    read_alignment_records,
    read_alignments,
)
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, ILLEGAL, RNA
from hmmer_mpi.formats.registry import format_names

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)
READABLE_FORMATS = format_names("alignments")
WRITABLE_FORMATS = format_names("alignments", writable=True)
EASEL_FORMATS = [format for format in WRITABLE_FORMATS if format != "a3m"]
HEADER = "# STOCKHOLM 1.0\n"

ANNOTATED = """\
# STOCKHOLM 1.0
#  a remark
#=GF ID family
#=GF AC PF1.2
#=GF DE A  family
#=GF AU Nobody
#=GF GA 21.25 20.15;
#=GF TC 22
#=GF NC undefined
#=GF CC one
#=GF CC
#=GS b WT 1.5
#=GS a WT 0.25
#=GS a AC P1
#=GS b DE the second
#=GS a DR PDB; 1;
#=GS a DR PDB; 2;

a ACd.
#=GR a SS HH..
  b AC.e
#=GR b LIG ..*.
#=GC RF xx..
#=GC MM m...

a EF
#=GR a SS EE
b -F
#=GR b LIG ..
#=GC RF xx
#=GC MM ..
//
"""
MSF = """\
PileUp

 x.msf  MSF: 12  Type: P  Check: 0 ..

 Name: a oo  Len: 12  Check: 1  Weight: 1.00
 Name: 2     Len: 12  Check: 1  Weight: 1.00
 Name: short Len: 3  Check: 1  Weight: 1.00
//
       1        10
a      ACDEF GHIKL
2      ~~DEF G..KL
short  ACD

       11
a      MN
2      M~
"""


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alignments")

    def save(text, name="x"):
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return folder / name

    return save


@pytest.fixture(scope="module")
def read(save):
    def read(text, name="x", format=None, alphabet=None):
        (alignment,) = read_alignments(save(text, name), format, alphabet)
        return alignment

    return read


def rows_of(alignment):
    return [row.tobytes().decode() for row in alignment.rows]


def made_of(*rows):
    return Alignment([f"s{n}" for n in range(len(rows))], np.array([list(row.encode()) for row in rows], np.uint8))


def by_easel(text, format, written_format):
    written = io.BytesIO()
    with tempfile.NamedTemporaryFile("w") as saved:  # from a stream, Easel garbles SELEX where its buffer ends
        saved.write(text)
        saved.flush()
        with easel.MSAFile(saved.name, format=format) as file:
            file.read().write(written, written_format)
    return written.getvalue().decode()


@st.composite
def alignments(draw):
    generator = random.Random(draw(st.integers(0, 10**6)))
    count, columns = draw(st.integers(1, 5)), draw(st.sampled_from([1, 7, 59, 60, 61, 120, 201]))
    rows = ["W" + "".join(generator.choices("ACDEFXacdef-.", k=columns - 1)) for _ in range(count)]
    alignment = made_of(*rows)
    alignment.names = [name + "_" * generator.randrange(9) for name in alignment.names]
    if draw(st.booleans()):
        alignment.column_annotation["RF"] = "x" + "".join(generator.choices("xx.", k=columns - 1))
        alignment.column_annotation["SS_cons"] = "".join(generator.choices("HE.", k=columns))
        alignment.residue_annotation["SS"] = np.full_like(alignment.rows, ord("H"))
        alignment.residue_annotation["SS"][1:] = 0
        alignment.row_annotation = {"AC": ["P1"] * count, "DE": ["some text"] + [""] * (count - 1)}
    return alignment


def test_every_kind_of_stockholm_markup(read):
    alignment = read(ANNOTATED, alphabet=AMINO)
    assert alignment.names == ["b", "a"]  # in the order of their first mention, as in Easel
    assert rows_of(alignment) == ["AC.e-F", "ACd.EF"]
    assert (alignment.name, alignment.accession, alignment.description) == ("family", "PF1.2", "A  family")
    assert alignment.cutoffs == {"GA": (21.25, 20.15), "TC": (22.0,)}
    assert alignment.weights.tolist() == [1.5, 0.25]
    assert alignment.row_annotation["DR"] == ["", "PDB; 1;\nPDB; 2;"]
    assert alignment.column_annotation == {"RF": "xx..xx", "MM": "m....."}
    written = format_alignment(alignment, "Stockholm")
    assert written == by_easel(ANNOTATED, "stockholm", "stockholm")
    assert format_alignment(read(written), "stockholm") == written


@pytest.mark.parametrize("format", EASEL_FORMATS)
@seeded
@given(alignment=alignments())
def test_writes_and_reads_as_easel_does(read, format, alignment):
    text = format_alignment(alignment, format)
    assert text == by_easel(format_alignment(alignment, "pfam"), "pfam", format)
    assert format_alignment(read(text, format=format), "pfam") == by_easel(text, format, "pfam")


@pytest.mark.parametrize("format", WRITABLE_FORMATS)
@seeded
@given(alignment=alignments())
def test_round_trips_with_the_format_detected(read, format, alignment):
    text = format_alignment(alignment, format)
    names = {"a2m": "x.a2m", "a3m": "x.a3m", "psiblast": "x.pb", "selex": "x.slx" if len(text) < 40 else "x"}
    again = read(text, names.get(format, "x"), alphabet=AMINO)
    assert again.names == alignment.names
    assert format_alignment(again, format) == text


@pytest.mark.parametrize("format", WRITABLE_FORMATS)
@settings(seeded, max_examples=10)
@given(alignment=alignments(), generator=st.randoms())
def test_blank_lines_change_nothing(read, format, alignment, generator):
    text = format_alignment(alignment, format)
    spaced = "".join(line + generator.choice(["\n", "\n\n", "\n \n"]) for line in text.splitlines())
    assert format_alignment(read(spaced, format=format), format) == text


@pytest.mark.parametrize("format", READABLE_FORMATS)
@settings(seeded, max_examples=60)
@given(data=st.data())
def test_damage_gives_an_error_or_a_sound_alignment(save, format, data):
    source = made_of("ACDEf" * 14, "AC-E." * 14, "WCDEf" * 14)
    text = {"msf": MSF, "stockholm": ANNOTATED}.get(format) or format_alignment(source, format)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.sampled_from(["", "\n", "\n\n", " ", "\t", "é", "#", "#=", ">", "//", "7", "a", "\x1c"]))
        text = text[:start] + patch + text[start + data.draw(st.sampled_from([0, 1, 9, 70, 999])) :]
    try:
        found = list(read_alignments(save(text), data.draw(st.sampled_from([None, format])), AMINO))
    except InputError as error:
        found, line = [], error.line
    else:
        line = None
    assert line is None or 1 <= line <= text.count("\n") + 1
    for alignment in found:
        assert alignment.rows.size
        assert len(alignment.rows) == len(alignment.names)
        assert ILLEGAL not in AMINO.codes[alignment.rows]
        assert all(len(marks) == alignment.column_count for marks in alignment.column_annotation.values())


@pytest.mark.parametrize("format", ["stockholm", "phylip", "phylips", "msf"])
def test_formats_with_an_end_or_a_size_notice_every_cut(read, format):
    text = MSF if format == "msf" else format_alignment(made_of("ACDEF" * 13, "AC-EF" * 13), format)
    for end in range(len(text.rstrip())):
        with pytest.raises(InputError):
            read(text[:end])


@pytest.mark.parametrize("read_bytes", [1, 40, 1 << 19])
def test_a_bad_alignment_spoils_no_other(save, monkeypatch, read_bytes):
    monkeypatch.setattr(files, "_READ_BYTES", read_bytes)
    good = HEADER + "a ACD\n//\n"
    text = f"\n# remark\n{good}\n{HEADER}#=GF ID open\na AC\n{good}stray\n{good}# remark\n{good}# STOCK"
    outcomes = []
    for record in read_alignment_records(save(text)):
        record = pickle.loads(pickle.dumps(record))
        try:
            outcomes.append((record.first_line, record.size, rows_of(record.parse(AMINO))))
        except InputError as error:
            outcomes.append((error.line, error.cause))
    assert outcomes == [
        (3, len(good), ["ACD"]),
        (9, "in alignment open, the closing `//` is missing. Is the file cut short?"),
        (10, len(good), ["ACD"]),
        (13, "expected `# STOCKHOLM 1.0`, but found 'stray'"),
        (14, len(good), ["ACD"]),
        (18, len(good), ["ACD"]),
        (21, "expected `# STOCKHOLM 1.0`, but found '# STOCK'"),
    ]


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("x", HEADER + "a AC\nb ACD\nc ACD\n//", 2, "row a has 2 columns, the others have 3. Is the file cut short?"),
        ("x", HEADER + "a A\nb C\n\nb C\na A\n//", 5, "expected row a, as in the first block, but found row b"),
        ("x", HEADER + "a A\nb C\n\na A\n//", 5, "the block ends without row b"),
        ("x", HEADER + "a A\n\na A\nb C\n//", 5, "the block goes on with row b"),
        ("x", HEADER + "a A\na C\n//", 3, "row a comes twice"),
        ("x", HEADER + "#=GF ID f\na A\n\na 1\n//", 5, "in alignment f, '1' in row a is not in the amino alphabet"),
        ("x", HEADER + "a Aé\n//", 2, "'é' in row a cannot stand"),
        ("x", HEADER + "a AC\nb AC\n#=GC RF x\n//", 4, "`#=GC RF` has 1 columns"),
        ("x", HEADER + "#=GS z DE text\na A\n//", 2, "there is no such row"),
        ("x", HEADER + "#=GS a WT 1\na A\nb C\n//", 2, "row b has no `#=GS WT` line"),
        ("x", HEADER + "#=GS a WT -1\na A\n//", 2, "negative weight"),
        ("x", HEADER + "#=GS a DE x\n#=GS a DE y\na A\n//", 3, "a second `#=GS DE` line"),
        ("x", HEADER + "#=GF GA 21,5\na A\n//", 2, "`#=GF GA` takes a number"),
        ("x", HEADER + "#=GF GA 1e99\na A\n//", 2, "`#=GF GA` takes a number"),
        ("x", HEADER + "#=GF ID two words\na A\n//", 2, "`#=GF ID` takes one word"),
        ("x", HEADER + "a A\n//" + HEADER + "a A\n//", 3, "Is a line end missing?"),
        ("x", HEADER + "//", 1, "there are no rows"),
        ("x", "\n>a\nAC\nD\n>b\nACD\n>c\nAC", 7, "row c has 2 columns, the others have 3"),
        ("x", ">a\nacd\n>b\nac", 3, "row b has 2 columns"),
        ("x", ">a\nAC\nD?", 3, "'?' in row a is not in the amino alphabet"),
        ("x", ">#=a\nAC\nD?", 3, "'?' in `#=a` is not in the amino alphabet"),
        ("x", "CLUSTAL W\n\n#=a A?\n\n", 3, "'?' in `#=a` is not in the amino alphabet"),
        ("x", "1 2\n#=a A!", 2, "'!' in `#=a` is not in the amino alphabet"),
        ("x", ">a\nAC\nD1", 3, "'1' in row a is not in the amino alphabet"),
        ("x", ">a\nAC\n>\nAC", 3, "no name"),
        ("x", ">a\nACD\n>b\nAcCD\n>c\nAcC", 5, "row c has 2 consensus columns"),
        ("x.a2m", ">a\nAC*", 1, "allow only letters"),
        ("x.a3m", ">ss_pred\nHH\n>a\nACD", 1, "ss_pred has 2 consensus columns"),
        ("x", "CLUSTAL W\n\na AC\nb AC", 4, "Is the file cut short?"),
        ("x", "CLUSTAL W\n\na AC DE\n\n", 3, "perhaps their count"),
        ("x.pb", "a AC\nb Ac", 2, "row b mixes capitals and lower case in column 2"),
        ("x", "a ACD\nb ACD\nc AC", 3, "row c has 2 columns"),
        ("x", "a ACD\nlong ACD", 1, "the rows do not line up"),
        ("x", "#=GF ID x\na ACD", 1, "Is a `# STOCKHOLM 1.0` line missing?"),
        ("x", "99999999999 5\na ACDEF", 2, "the header says 99999999999 rows"),
        ("x", "2 4\na ACDE\nb ACD", 3, "row b has 3 columns"),
        ("x", "2 3\nA C\nD E\nF G\nH I", 1, "fits both of PHYLIP's layouts"),
        ("x", MSF.replace("2      M~", "z      M~"), 16, "one of the listed rows"),
        ("x", "", None, "the file is empty"),
        ("x", "HMMER3/f [3.4]\n", None, "Are the arguments swapped?"),
        ("x", "Not Found", 1, "text in no known format"),
        ("x", ">a\nACDE\n>b\nACDE\n>c\nAC", 5, "are the sequences not aligned yet?"),
        ("x", "Dear all, here it is.\n", 1, "text in no known format"),
    ],
)
def test_faults_are_told_with_their_line(read, name, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text, name, alphabet=AMINO)
    assert cause in caught.value.cause
    assert caught.value.line == line


@pytest.mark.parametrize("first_line", ["", "#4\t1\n", "#A3M#\n"])
@pytest.mark.parametrize("name", ["x", "x.a3m"])
def test_a3m(read, first_line, name):
    alignment = read(first_line + ">101\nACDO\n>hit\t0.5\nwAkkC-O\n>hit\n-yCDOv\n", name, alphabet=AMINO)
    assert alignment.names == ["101", "hit", "hit"]
    assert rows_of(alignment) == [".A..CDO.", "wAkkC-O.", ".-y.CDOv"]
    assert alignment.column_annotation == {"RF": ".x..xxx."}


def test_a3m_annotation_is_no_sequence(read):
    structure = ">ss_dssp\nHH-\n>sa_dssp\nABC\n>ss_pred\nHHC\n>ss_conf\n987\n"
    alignment = read(structure + ">q_consensus\nAxD\n>q\nACD\n>hit\nAkCD\n", alphabet=AMINO)
    assert alignment.names == ["q", "hit"]
    assert alignment.column_annotation["ss_conf"] == "9.87"
    assert format_alignment(alignment, "a3m") == structure + ">q\nACD\n>hit\nAkCD\n"


def test_the_suffix_tells_a2m_from_aligned_fasta(read):
    text = ">a\nA.CO\n>b\nAkCO\n"
    assert (rows_of(read(text)), read(text).column_annotation) == (["A.CO", "AkCO"], {})
    for alignment in (read(gzip.compress(text.encode()), "x.A2M.gz"), read(text, "x.afa", "A2M")):
        assert (rows_of(alignment), alignment.column_annotation) == (["A.C", "AkC"], {"RF": "x.x"})


@pytest.mark.parametrize(
    "text",
    [
        "CLUSTAL W (1.81) multiple sequence alignment\n\n\na  AC 2\nb  A- 1\n   *\n\na  DE 4\nb  DE 3\n   **",
        "MUSCLE (3.8) multiple sequence alignment\n\na  ACDE\nb  A-DE\n   * **\n",
        "Kalign (2.0) alignment in ClustalW format\n\na  ACDE\nb  A-DE",
        "CLUSTAL format by PROMALS3D\n\nConservation:  9\na  ACDE\nb  A-DE\nConsensus_ss:  hh\n\n",
        "# remark\na  AC\nb  A-\n\na  DE\nb  DE\n",
        " 2 4\na         AC\nb         A-\nDE\nDE\n",
        "2 4 I\na AC DE\nb A- DE\n",
        "2 4\na AC DE 4\nb A- DE 3\n",
        "2 4\na\nAC\nDE\nb\nA-DE\n",
        "\ufeff>a\r\nAC\r\n\r\nD E\r\n>b\r\nA-DE",
        ">a\n1 AC 2\n3\tDE\n>b\n1 A-DE 3\n",
        "PileUp\n MSF: 4 Type: P\n Name: a Len: 4\n Name: b Len: 4\n//\na 1 AC DE 4\nb 1 A- DE 3\n",
    ],
)
def test_dialects(read, text):
    alignment = read(text)
    assert (alignment.names, rows_of(alignment)) == (["a", "b"], ["ACDE", "A-DE"])


def test_phylip_names_symbols_and_replicates(save):
    text = "2 4\nSalmo gairAC?O\nclone 12  ACGT\n 1 2\nsequence_123 AC\n"
    first, second = read_alignments(save(text), alphabet=DNA)
    assert (first.names, rows_of(first)) == (["Salmo_gair", "clone_12"], ["AC~-", "ACGT"])
    assert second.names == ["sequence_123"]


def test_selex_blanks_are_gaps(read):
    text = "#=RF  xx xx\nä     AC DE\n#=SS   H\nb       CD\nc\n"
    assert rows_of(read(text)) == ["AC.DE", "..CD.", "....."]

    assert read(text).residue_annotation["SS"][0].tobytes() == b".H..."


def test_msf(read):
    alignment = read(MSF)
    assert alignment.names == ["a", "2", "short"]
    assert rows_of(alignment) == ["ACDEFGHIKLMN", "..DEFG..KLM.", "ACD........."]


def test_a_named_format_is_checked_at_the_call(save):
    with pytest.raises(InputError, match="in Clustal format, but this is a Stockholm alignment"):
        read_alignment_records(save(ANNOTATED), "CLUSTAL")
    with pytest.raises(HmmerMpiError, match="'nexus' is not a known alignment format"):
        read_alignment_records(save(ANNOTATED), "nexus")
    with pytest.raises(HmmerMpiError, match="'msf' is not a known alignment format"):
        format_alignment(made_of("A"), "msf")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(alignment_text, "MAX_ALIGNMENT_CELLS", 11)
    with pytest.raises(InputError, match="2 rows of 6 columns are more than the limit of 11 cells"):
        read(">a\nkkAC\n>b\nACkk\n", "x.a3m")
    monkeypatch.setattr(msafile, "MAX_ALIGNMENT_BYTES", 5)
    with pytest.raises(InputError, match="larger than the limit of 5 bytes"):
        read(">a\nACDEF\n")


@pytest.mark.parametrize(
    ("rows", "alphabet"),
    [
        (["ACDEF-", "ghikl-", "MNPQR-"], AMINO),
        (["ACGTACGT", "acgtacg-"], DNA),
        (["ACGUACGU" * 70, "EFEFEFEF" * 70], RNA),  # the first 500 letters decide
        (["AAAA" * 200, "ACGT" * 200], DNA),
        (["A" * 6000, "A" * 5999 + "E"], AMINO),
        (["ACGT"], None),
        (["ACGTU" * 9], None),
    ],
)
def test_guesses_the_alphabet(rows, alphabet):
    assert guess_alignment_alphabet(made_of(*rows)) is alphabet
