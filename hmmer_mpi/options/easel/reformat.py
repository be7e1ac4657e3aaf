"""Declares the command line of esl-reformat."""

from dataclasses import dataclass, replace
from typing import Literal

from hmmer_mpi.formats.registry import format_names
from hmmer_mpi.options.easel.alignments import SMALL
from hmmer_mpi.options.easel.common import CHARACTER, INFORMAT, OUTFILE, SEQFILE
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import OUTPUT, Text

UNALIGNED_FORMATS = ("fasta", "hmmpgmd")
_FORMATS = (*UNALIGNED_FORMATS, *format_names("alignments", writable=True))


class _OutputFormat(Text):
    def parse(self, text: str) -> str:
        if text.lower() not in _FORMATS:
            raise ValueError(f"must be one of {', '.join(_FORMATS)}")
        return text.lower()


class _Characters(Text):
    def parse(self, text: str) -> str:
        if not (text.isascii() and text.isprintable()):
            raise ValueError("must be printable characters of ASCII")
        return super().parse(text)


class _Replacements(_Characters):
    def parse(self, text: str) -> str:
        if len(text) % 2 == 0 or text[len(text) // 2] != ":":
            raise ValueError("must be two lists of as many characters with a colon between them, such as UO:CK")
        return super().parse(text)


def _halves(text: str) -> tuple[bytes, bytes]:
    return text[: len(text) // 2].encode(), text[len(text) // 2 + 1 :].encode()


LETTERS = Group("Letters")


@dataclass(frozen=True, kw_only=True)
class LetterOptions:
    """Says how the letters of sequences and alignments are to change."""

    case: Literal["lower", "upper"] | None = LETTERS.choice(
        one_of({Option("-l", "write lower case"): "lower", Option("-u", "write upper case"): "upper"}), default=None
    )
    nucleic_acid: Literal["DNA", "RNA"] | None = LETTERS.choice(
        one_of({Option("-d", "write DNA, with T for U"): "DNA", Option("-r", "write RNA, with U for T"): "RNA"}),
        default=None,
    )
    as_unknown: Literal["ambiguous", "X"] | None = LETTERS.choice(
        one_of({Option("-n", "write N for each ambiguous base"): "ambiguous", Option("-x", "write N for X"): "X"}),
        default=None,
    )
    replacements: tuple[bytes, bytes] = LETTERS.setting(
        "--replace",
        "write each character of NEW for its partner in OLD",
        _Replacements("OLD:NEW"),
        convert=_halves,
        unset=(b"", b""),
    )
    gap: bytes = LETTERS.setting("--gapsym", "write C for each gap", CHARACTER, convert=str.encode, unset=b"")
    ignored: bytes = LETTERS.setting(
        "--ignore", "drop these characters (unaligned output)", _Characters("TEXT"), convert=str.encode, unset=b""
    )
    accepted: bytes = LETTERS.setting(
        "--acceptx", "read these characters as X (unaligned output)", _Characters("TEXT"), convert=str.encode, unset=b""
    )


PROGRAM = Program(
    "esl-reformat",
    "write sequences or alignments in another format",
    arguments=[Option("<format>", f"what to write: {', '.join(_FORMATS)}", _OutputFormat("FORMAT")), SEQFILE],
    groups=[
        Group(
            "Files and names",
            OUTFILE,
            INFORMAT,
            Option("--rename", "call the sequences STEM.1, STEM.2 and so on", Text("STEM")),
            Option("--id_map", "for hmmpgmd, list each number's name in OUT, not in <seqfile>.map", OUTPUT),
        ),
        LETTERS,
        Group(
            "Aligned output",
            Option("--mingap", "drop the columns that have only gaps", excludes=("--nogap", "--gapsym")),
            Option("--keeprf", "but keep those that the RF line marks", requires=("--mingap",)),
            Option("--nogap", "drop the columns that have any gap", excludes=("--gapsym",)),
            replace(SMALL, excludes=("--mingap", "--nogap", "--ignore", "--acceptx")),
        ),
    ],
    refused=dict.fromkeys(("--wussify", "--dewuss", "--fullwuss"), "It converts the notation of RNA structures."),
    style="Easel",
)
