import random

import pytest

LENGTHS = (700, 3, 59, 60, 61, 0, 120, 1500, 64)
EMBL = """ID   FIRST; SV 1; linear; DNA; STD; PRO; 70 BP.
AC   X00001; X00009;
DE   A first record,
DE   on two lines
SQ   Sequence 70 BP;
     acgtacgtaa ccggttacgt acgtacgtaa ccggttacgt acgtacgtaa ccggttacgt        60
     acgtacgtaa                                                               70
//
ID   SECOND; SV 1; linear; DNA; STD; PRO; 12 BP.
AC   X00002;
SQ   Sequence 12 BP;
     ttgacgtnry ca                                                            12
//
"""
GENBANK = """LOCUS       FIRST                     24 bp    DNA     linear
DEFINITION  A first record.
VERSION     X00001
ORIGIN
        1 acgtacgtaa ccggttacgt acgt
//
LOCUS       SECOND                    12 bp    DNA     linear
VERSION     X00002
ORIGIN
        1 ttgacgtnry ca
//
"""
STOCKHOLM = """# STOCKHOLM 1.0
#=GF ID alpha
#=GF AC PF00001.2
#=GS one AC P12345
#=GS one DE the first row
one   ACDEFGHIKL..mnPQRSTV-WY
two   ACDEF-HIKLac..PQRSTVAWY
three -CDEFGHLKL..m.PQ--TVCW-
//

# STOCKHOLM 1.0
#=GF ID   beta
four  MKVLAAGIW-EF
five  MKV-AAGLWPEF
//
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Goes to a folder with small files of each kind. The DNA has both cases and some ambiguous bases."""
    draw = random.Random(1)
    records = []
    for number, length in enumerate(LENGTHS):
        bases = "".join(draw.choices("ACGTacgtNRyX", [20] * 4 + [5] * 4 + [1] * 4, k=length))
        lines = "".join(f"{bases[start : start + 70]}\n" for start in range(0, length, 70))
        records.append(f">contig{number}{' some  words ' * (number % 2)}\n{lines}")
    texts = {"dna.fa": "".join(records), "dna.embl": EMBL, "dna.gb": GENBANK, "two.sto": STOCKHOLM}
    for name, text in (texts | {"one.sto": STOCKHOLM[: STOCKHOLM.index("//") + 3]}).items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path
