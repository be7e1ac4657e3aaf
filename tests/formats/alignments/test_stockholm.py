import io

import numpy as np
import pytest
from pyhmmer import easel

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.stockholm import format_stockholm


def matrix(*rows):
    return np.array([list(row.encode()) for row in rows], np.uint8)


@pytest.mark.parametrize("one_block", [False, True])
def test_easel_rewrites_every_kind_of_annotation_unchanged(one_block):
    alignment = Alignment(
        names=["a", "longer"],
        rows=matrix("ACd.-" * 50, "AC.eF" * 50),
        name="family",
        accession="PF1",
        description="A family",
        author="Nobody",
        cutoffs={"TC": (21.0, 20.5), "GA": (20.0,)},
        comments=["remark"],
        weights=np.array([0.5, 1.5]),
        file_annotation=[("CC", "one"), ("LONG", "two"), ("CC", "three")],
        row_annotation={"DR": ["PDB; 1;\nPDB; 2;", ""], "DE": ["", "second"], "AC": ["P1", "P2"]},
        column_annotation={"seq_consensus": "ac..f" * 50, "RF": "xx..x" * 50, "SS_cons": "HH..E" * 50},
        residue_annotation={"LIG": matrix("..*.." * 50, "\0" * 250), "SS": matrix("\0" * 250, "H" * 250)},
    )
    text = format_stockholm(alignment, one_block)
    with easel.MSAFile(io.BytesIO(text.encode()), format="stockholm") as file:
        rewritten = io.BytesIO()
        file.read().write(rewritten, "pfam" if one_block else "stockholm")
    assert text == rewritten.getvalue().decode()
    blocks = 1 if one_block else 2
    assert [text.count(tag) for tag in ("#=GF", "#=GS", "#=GR", "#=GC")] == [9, 7, 2 * blocks, 3 * blocks]
