"""Keeps warnings off standard error and hands them to the report, for pipelines that call us by HMMER's names.

Some of them take any byte on standard error for a failure, even after a run that HMMER would end in silence.

With `-o /dev/null`, the warnings follow the rows of HMMER's tables. They stay on standard error if that is a terminal,
if standard output holds alignments, profiles or sequences, if the run fails or has a checkpoint, or if they are about
ranks or cores.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.io.file_names import one_line

_held: set[str] = set()
_reported: set[str] = set()


@contextmanager
def holding_warnings() -> Iterator[None]:
    """Collect the warnings about inputs. Any that no report took are shown at the end, also if the run fails."""
    show = warnings.showwarning

    def hold(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, InputWarning):
            _held.add(str(message))
        else:  # trouble with ranks or cores differs from run to run, which a report must not
            show(message, category, *place)

    warnings.showwarning = hold  # type: ignore[assignment]
    try:
        yield
    except BaseException:
        _reported.clear()  # a failed run's report is thrown away
        raise
    finally:
        warnings.showwarning = show
        for message in sorted(_held - _reported):
            show(message, InputWarning, "", 0)
        _held.clear()
        _reported.clear()


def warning_comment() -> str:
    """Return the held warnings as a line for the end of a report, or an empty text if there are none.

    They share one line, since Biopython hangs if two comments follow a query's `//`. They are sorted, since
    workers raise them in any order.
    """
    messages = sorted(_held)
    if not messages:
        return ""
    _reported.update(messages)
    line = " ".join(one_line(" | ".join(messages)).splitlines())
    # Some pipelines stop at a line with one of these words, and the name of a file or a sequence may hold them.
    line = re.sub(r"(?i)(er(?=ror)|fa(?=il))", r"\1-", line)
    return f"# Warning: {line}\n"
