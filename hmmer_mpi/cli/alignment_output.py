"""The option of the programs that write an alignment in any format."""

from dataclasses import dataclass

from hmmer_mpi.cli.option import Option, Text
from hmmer_mpi.formats.alignment_formats import WRITABLE_FORMATS


@dataclass(frozen=True)
class _WritableFormat(Text):
    def parse(self, text: str) -> str:
        if text.lower() not in WRITABLE_FORMATS:
            raise ValueError(f"must be one of {', '.join(WRITABLE_FORMATS)}")
        return text.lower()


OUTFORMAT = Option("--outformat", f"one of {', '.join(WRITABLE_FORMATS)}", _WritableFormat("FORMAT"), "stockholm")
