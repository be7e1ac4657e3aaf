"""Progress on standard error: a bar on a terminal, plain lines with --progress, and otherwise nothing."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from hmmer_mpi.cli.program import Call
from hmmer_mpi.parallel.ledger import Ledger

BAR_DELAY_SECONDS = 2.0  # a short run shows none
BAR_SECONDS = 0.5
FIRST_LINE_SECONDS = 5.0  # the pause then doubles
LONGEST_PAUSE_SECONDS = 60.0
_MOST = 0.99  # portions are estimates, so only the end is 100%


class Reading(NamedTuple):
    tasks: int
    fraction: float | None  # None if the size of the input is not known
    seconds: float
    seconds_left: float | None

    def __str__(self) -> str:
        left = "" if self.seconds_left is None else f", about {_clock(self.seconds_left)} left"
        return f"{self.tasks:,} {'task' if self.tasks == 1 else 'tasks'} in {_clock(self.seconds)}{left}"


def read_ledger(ledger: Ledger, seconds: float) -> Reading:
    """Tasks from a checkpoint count as done, but tell nothing of the speed."""
    shares = ledger.checkpoint.share.total if ledger.checkpoint and ledger.checkpoint.share else 1
    computed, recalled = ledger.computed_portion * shares, ledger.recalled_portion * shares
    fraction = min(computed + recalled, _MOST)
    seconds_left = (1 - fraction) * seconds / computed if computed else None
    return Reading(ledger.computed_tasks + ledger.recalled_tasks, fraction or None, seconds, seconds_left)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class _Lines:
    """They start as comments do, since pipelines merge this stream into the report that they parse."""

    def __init__(self, title: str) -> None:
        self._title = title

    def pauses(self) -> Iterator[float]:
        seconds = FIRST_LINE_SECONDS
        while True:
            yield seconds
            seconds = min(2 * seconds, LONGEST_PAUSE_SECONDS)

    def show(self, reading: Reading) -> None:
        percent = "" if reading.fraction is None else f"{reading.fraction:.0%}, "
        sys.stderr.write(f"# {self._title}: {percent}{reading}\n")
        sys.stderr.flush()

    def finish(self, reading: Reading) -> None:
        self.show(reading._replace(fraction=1.0, seconds_left=None))

    def clear(self) -> None:
        pass


class _Bar:
    def __init__(self, title: str) -> None:
        self._title = title
        self._is_drawn = False

    def pauses(self) -> Iterator[float]:
        yield BAR_DELAY_SECONDS
        while True:
            yield BAR_SECONDS

    def show(self, reading: Reading) -> None:
        from tqdm import tqdm

        if not reading.tasks or not _is_in_foreground():
            return
        columns = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        layout = "{desc}: {percentage:3.0f}%|{bar}| " if reading.fraction else "{desc}: "
        plain = not (sys.stderr.encoding or "").lower().startswith("utf")
        line = tqdm.format_meter(
            reading.fraction or 0, 1, 0, columns, self._title, plain, bar_format=f"{layout}{reading}"
        )
        # The cursor goes back to the start, so that a warning covers the bar and does not trail it.
        self._write(f"{line[:columns]}\x1b[K\r")
        self._is_drawn = True

    def finish(self, reading: Reading) -> None:
        pass

    def clear(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            self._write("\x1b[K")

    def _write(self, text: str) -> None:
        sys.stderr.write(text)
        sys.stderr.flush()


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except OSError:  # the terminal is not the one that controls this process
        return True


def _is_terminal(stream: Any) -> bool:
    return stream is not None and stream.isatty()


def _choose_display(call: Call) -> _Lines | _Bar | None:
    if call.get("--progress") and sys.stderr is not None:
        return _Lines(call.program.title)
    if "--progress" in call.program.options and _is_terminal(sys.stderr) and os.environ.get("TERM") != "dumb":
        return _Bar(call.program.title)
    return None


@contextmanager
def showing_progress(call: Call, ledger: Ledger) -> Iterator[Callable[[], None]]:
    """A thread shows it, since the main one may be in a kernel. The context gives a way to end the display early."""
    if (display := _choose_display(call)) is None:
        yield lambda: None
        return
    ledger.is_watched = True
    started, over = time.monotonic(), threading.Event()

    def keep_showing() -> None:
        with suppress(OSError):  # a log that cannot be written is no reason to lose a run
            for seconds in display.pauses():
                if over.wait(seconds):
                    break
                display.show(read_ledger(ledger, time.monotonic() - started))
            display.clear()

    def end() -> None:
        over.set()
        thread.join(1)

    thread = threading.Thread(target=keep_showing, name="hmmer-mpi progress", daemon=True)
    thread.start()
    try:
        yield end
    finally:
        end()
    with suppress(OSError):
        display.finish(read_ledger(ledger, time.monotonic() - started))
