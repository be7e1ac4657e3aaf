"""Marks the long texts of an outcome, so that rank 0 need never hold one whole."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

# Texts are measured in lines, not characters. A plan that is run again gives the same lines, but for the digits of its
# timings, so the rest of a half-written text can come from the second run.
LONG_LINES = 500
PIECE_LINES = 1 << 15


class LongText:
    """Gives its text in one or more parts when it is iterated, which must happen while the runner is open.

    If a leader's plan has made it, the parts stay with that leader until then.
    """

    __slots__ = ("_content",)

    def __init__(self, content: str | Iterable[str]) -> None:
        self._content = content

    def __iter__(self) -> Iterator[str]:
        return iter([self._content] if isinstance(self._content, str) else self._content)

    def __reduce__(self) -> tuple[Any, ...]:
        return LongText, (list(self.pieces()),)  # so a worker does the cutting, and not its leader

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces of a fixed number of lines."""
        if not isinstance(self._content, str):
            return iter(self._content)
        return (piece[0] for piece in re.finditer(rf"(?:.*\n){{1,{PIECE_LINES}}}|.+", self._content))


def marked_if_long(text: str) -> str | LongText:
    return LongText(text) if len(text) >= LONG_LINES and re.match(rf"(?:.*\n){{{LONG_LINES}}}", text) else text
