"""Marks the long texts of an outcome, which in a large job go from its leader to their output, and not to rank 0."""

import re
from collections.abc import Iterable
from typing import Any

from hmmer_mpi.formats.io.outputs import Output

# Lines are counted and not characters, so that a plan that is run again marks the same texts, whatever its timings.
LONG_LINES = 500


class LongText:
    """Holds a text for `write_text`, which must be called while the runner is open.

    If its leader is lost, the plan is run again, and must give the very bytes that may already be partly written.
    So `varying` is a pattern for all that may differ, such as timings, and the first run's `variants` are put back.
    """

    __slots__ = ("_content", "_variants", "_varying")

    def __init__(self, content: Any, varying: bytes = b"", variants: list[bytes] | None = None) -> None:
        self._content, self._varying, self._variants = content, varying, variants

    def __reduce__(self) -> tuple[Any, ...]:
        """Have the worker that made the text encode and search it, and let it travel without being copied."""
        from pickle import PickleBuffer  # which only ranks need

        return LongText, (PickleBuffer(self.encoded), self._varying, self.variants)

    @property
    def encoded(self) -> memoryview:
        if isinstance(self._content, str):
            self._content = self._content.encode(errors="surrogateescape")
        return memoryview(self._content)

    @property
    def variants(self) -> list[bytes]:
        if self._variants is None:
            self._variants = re.findall(self._varying, self.encoded) if self._varying else []
        return self._variants

    def with_variants(self, variants: list[bytes]) -> memoryview:
        """Return the encoded text as it was in the run that had these variants."""
        others = iter(variants)
        return memoryview(re.sub(self._varying, lambda _: next(others), self.encoded)) if variants else self.encoded

    def write_to(self, output: Output) -> None:
        output.write(self._content if isinstance(self._content, str) else self.encoded)


def marked_if_long(text: str, varying: bytes = b"") -> str | LongText:
    is_long = len(text) >= LONG_LINES and re.match(rf"(?:.*\n){{{LONG_LINES}}}", text)
    return LongText(text, varying) if is_long else text


def write_text(output: Any, text: str | bytes | LongText | Iterable[str]) -> None:
    """Write a text that is whole, long or in pieces. The output of a long one must be an `Output`."""
    if isinstance(text, str | bytes):
        output.write(text)
    elif isinstance(text, Iterable):
        for piece in text:
            output.write(piece)
    else:
        text.write_to(output)
