"""Shows progress on standard error: a bar on a terminal, plain lines with --progress, and otherwise nothing.

The bar appears after two seconds, unless TERM is `dumb`. The percentage is estimated from the inputs' sizes, so a pipe
has none.
"""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, repeat
from typing import NamedTuple

from hmmer_mpi.formats.io.outputs import terminal_guards
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel.ledger import Ledger

BAR_DELAY_SECONDS = 2.0  # a short run shows none
BAR_SECONDS = 0.5
FIRST_LINE_SECONDS = 5.0  # the pause then doubles
LONGEST_PAUSE_SECONDS = 60.0
ERASE = "\x1b[K"  # from the cursor to the end of its line
_MOST = 0.99  # fractions are estimates, so only the end is 100%


class ProgressState(NamedTuple):
    tasks: int
    fraction: float | None  # None if the size of the input is not known
    seconds: float
    seconds_left: float | None

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", about {_clock(self.seconds_left)} left"
        return f"{self.tasks:,} {'task' if self.tasks == 1 else 'tasks'} in {_clock(self.seconds)}{left}"


def read_ledger(ledger: Ledger, seconds: float) -> ProgressState:
    """Estimate the progress. Tasks from a checkpoint count as done, but tell nothing of the speed."""
    shares = ledger.checkpoint.share.total if ledger.checkpoint and ledger.checkpoint.share else 1
    computed, recalled = ledger.computed_fraction * shares, ledger.recalled_fraction * shares
    fraction = min(computed + recalled, _MOST)
    seconds_left = (1 - fraction) * seconds / computed if computed else None
    return ProgressState(ledger.computed_tasks + ledger.recalled_tasks, fraction or None, seconds, seconds_left)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class _Lines:
    """Shows progress as lines that look like comments, since pipelines merge them into the report that they parse."""

    def __init__(self, title: str) -> None:
        self._title = title

    def pauses(self) -> Iterator[float]:
        seconds = FIRST_LINE_SECONDS
        while True:
            yield seconds
            seconds = min(2 * seconds, LONGEST_PAUSE_SECONDS)

    def show(self, reading: ProgressState) -> None:
        percent = "" if reading.fraction is None else f"{reading.fraction:.0%}, "
        _write(f"# {self._title}: {percent}{reading}\n")

    def erase(self) -> None:
        """Do nothing, since a log keeps its lines."""


class _Bar:
    """Shows progress as a bar, and only ever on a line of the terminal that would otherwise be empty."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._is_drawn = False
        self._lock = threading.RLock()

    def pauses(self) -> Iterator[float]:
        return chain([BAR_DELAY_SECONDS], repeat(BAR_SECONDS))

    def show(self, reading: ProgressState) -> None:
        from tqdm import tqdm

        if not _is_in_foreground():
            return
        columns = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        layout = "{desc}: {percentage:3.0f}%|{bar}| " if reading.fraction else "{desc}: "
        is_ascii = not (sys.stderr.encoding or "").lower().startswith("utf")
        line = tqdm.format_meter(
            reading.fraction or 0, 1, 0, columns, self._title, is_ascii, bar_format=f"{layout}{reading}"
        )
        with self._lock:
            self._is_drawn = True
            _write(f"{line[:columns]}{ERASE}\r")

    def erase(self) -> None:
        with self._lock:
            if self._is_drawn:
                self._is_drawn = False
                with suppress(OSError):
                    _write(ERASE)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self.erase()
            yield

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Hide the bar whenever a report or a warning is written to the same terminal."""
        with warnings.catch_warnings():
            warnings.showwarning = self.hidden()(warnings.showwarning)
            terminal_guards.append(self.hidden)
            try:
                yield
            finally:
                terminal_guards.pop()


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:  # the terminal is not the one that controls this process
        return True


@contextmanager
def showing_progress(call: Call, ledger: Ledger) -> Iterator[Callable[[], None]]:
    """Show progress during the block. It gives a function that ends the display early, from any thread."""
    started = time.monotonic()

    def read() -> ProgressState:
        return read_ledger(ledger, time.monotonic() - started)

    if sys.stderr is None or "--progress" not in call.program.options:
        yield lambda: None
    elif call["--progress"]:
        ledger.is_watched, lines = True, _Lines(call.program.title)
        with _repeating(lines, read) as end:
            yield end
        with suppress(OSError):
            lines.show(read()._replace(fraction=1.0, seconds_left=None))
    elif sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        ledger.is_watched, bar = True, _Bar(call.program.title)
        with bar.giving_way(), _repeating(bar, read) as end:
            yield end
    else:
        yield lambda: None


@contextmanager
def _repeating(display: _Lines | _Bar, read: Callable[[], ProgressState]) -> Iterator[Callable[[], None]]:
    """Show readings again and again from a thread of its own, since the main thread may be in a kernel."""
    over = threading.Event()

    def keep_showing() -> None:
        # A log that cannot be written is no reason to lose a run.
        with suppress(OSError):
            for seconds in display.pauses():
                if over.wait(seconds):
                    break
                display.show(read())
        display.erase()

    def end(timeout_seconds: float | None = 1) -> None:
        """Stop the display. By default the wait is short: at a signal, a blocked terminal must not keep us alive."""
        over.set()
        thread.join(timeout_seconds)

    thread = threading.Thread(target=keep_showing, name="hmmer-mpi progress", daemon=True)
    thread.start()
    try:
        yield end
    finally:
        end(None)
