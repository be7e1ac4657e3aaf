import bz2
import gzip
import os
import pty
import random
import re
import sys
import threading
import warnings
from pathlib import Path

import pytest

from hmmer_mpi.cli.main import run
from hmmer_mpi.cli.running import progress
from hmmer_mpi.cli.running.progress import ERASE, read_ledger
from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.io import file_fraction
from hmmer_mpi.kernels.runtime.compiler_pool import _Pool
from hmmer_mpi.parallel import schedule
from hmmer_mpi.parallel.ledger import Ledger

from helpers.small_tasks import INPUTS, PROGRAMS, command, outputs, prepare
from helpers.support import TIMEOUT_SECONDS, run_ours


@pytest.fixture(autouse=True)
def _small_tasks(tmp_path, monkeypatch):
    prepare(tmp_path, monkeypatch)


@pytest.fixture
def final_ledger(monkeypatch):
    def of(*words):
        ledgers = []
        monkeypatch.setattr(progress, "read_ledger", lambda *both: ledgers.append(both[0]) or read_ledger(*both))
        assert run_ours(*words, "--progress").status == 0
        return ledgers[-1]

    return of


@pytest.fixture
def _shown_before_every_task(monkeypatch):
    written, write = threading.Event(), progress._write

    def once_shown(task):
        for _ in range(2):  # the first may show a reading from before the last task ended
            written.clear()
            assert written.wait(TIMEOUT_SECONDS)
        return task()

    for name in ("BAR_DELAY_SECONDS", "BAR_SECONDS", "FIRST_LINE_SECONDS", "LONGEST_PAUSE_SECONDS"):
        monkeypatch.setattr(progress, name, 0.005)
    monkeypatch.setattr(progress, "_write", lambda text: (write(text), written.set()))
    monkeypatch.setattr(schedule, "unless_signalled", once_shown)


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_fractions_of_a_run_add_up(program, final_ledger):
    assert final_ledger(*command(program, INPUTS)).computed_fraction == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("form", ["gzip", "store", "binary"])
def test_they_add_up_for_other_files_too(form, final_ledger):
    profiles, targets = INPUTS / "profiles.hmm", INPUTS / "targets.fa"
    if form == "gzip":
        for path in (profiles, targets):
            path.write_bytes(gzip.compress(path.read_bytes()))
    elif form == "store":
        assert run_ours("seqpress", "-o", "store", targets).status == 0
        targets = "store"
    else:
        assert run_ours("hmmpress", profiles).status == 0
        profiles = f"{profiles}.h3m"
    assert final_ledger("hmmsearch", profiles, targets).computed_fraction == pytest.approx(1, abs=0.1)


def test_a_long_compressed_file_is_judged_by_its_start(monkeypatch):
    monkeypatch.setattr(file_fraction, "_SAMPLE_BYTES", 300_000)
    text = random.Random(0).randbytes(600_000).hex().encode()
    for name, data in (("a.gz", gzip.compress(text, 1)), ("a.bz2", bz2.compress(text, 1))):
        Path(name).write_bytes(data)
        assert file_fraction.FileSize(name).fraction(len(text) / 2) == pytest.approx(0.5, rel=0.2)
    assert (
        file_fraction.FileSize("-").fraction(1)
        == file_fraction.FileSize("missing").fraction(1)
        == file_fraction.FileSize(INPUTS).fraction(1)
        == 0
    )


def test_resumed_work_counts_as_done_but_not_as_speed():
    ledger = Ledger()
    assert str(read_ledger(ledger, 3)) == "0 tasks in 0:00:03"
    ledger.recalled_tasks, ledger.recalled_fraction, ledger.computed_tasks, ledger.computed_fraction = (
        1000,
        0.5,
        200,
        0.1,
    )
    reading = read_ledger(ledger, 1000)
    assert (reading.fraction, str(reading)) == (0.6, "1,200 tasks in 0:16:40, about 1:06:40 left")


@pytest.mark.usefixtures("_shown_before_every_task")
@pytest.mark.parametrize("options", [(), ("--checkpoint", "kept", "--shard", "1/2")])
def test_plain_lines_rise_to_the_end(options):
    status, _, errors = run_ours(*command("hmmsearch", INPUTS, "--progress", "--cpu", 0, *options))
    line = r"# hmmsearch: (?:(\d+)%, )?\d+ tasks? in [\d:]+(?:, about [\d:]+ left)?"
    percents = [int(re.fullmatch(line, each)[1] or 0) for each in errors.splitlines()]
    assert (status, percents[-1], percents) == (0, 100, sorted(percents))
    assert percents[-2] > 70
    assert " left\n" in errors


def test_progress_changes_no_output_and_is_silent_unless_asked_for(monkeypatch):
    monkeypatch.setattr(progress, "BAR_DELAY_SECONDS", 0)
    assert run_ours(*command("phmmer", INPUTS)) == (0, "", "")
    plain = outputs(Path())
    assert run_ours(*command("phmmer", INPUTS, "--progress")).status == 0
    assert outputs(Path()) == plain


def on_a_terminal(monkeypatch, *words):
    ours, theirs = pty.openpty()
    pieces = []

    def read():
        while not b"".join(pieces[-1:]).endswith(b"\0"):
            pieces.append(os.read(ours, 65536))

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    with os.fdopen(theirs, "w", encoding="utf-8") as terminal, monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr(sys, "stdout", terminal)
        patch.setattr(sys, "stderr", terminal)
        assert run([str(word) for word in words]) == 0
        print("\0", end="", flush=True)
        reader.join()
    os.close(ours)
    return b"".join(pieces).decode().removesuffix("\0").replace("\r\n", "\n")


@pytest.mark.usefixtures("_shown_before_every_task")
def test_the_bar_gives_way_to_the_report_and_to_warnings_and_leaves_no_trace(monkeypatch):
    def with_a_warning(task, run_task=schedule.unless_signalled):
        return run_task(lambda: warnings.warn("odd", InputWarning, stacklevel=1) or task())

    monkeypatch.setattr(schedule, "unless_signalled", with_a_warning)
    monkeypatch.setattr(_Pool, "announce", lambda _: None)  # or the state of the cache would show
    shown = on_a_terminal(monkeypatch, "hmmsearch", "--cpu", 0, INPUTS / "profiles.hmm", INPUTS / "targets.fa")
    assert re.search(r"hmmsearch: +\d+%\|█+.*\| \d+ tasks in [\d:]+, about [\d:]+ left", shown)
    bars = rf"(?m)^(?:(?:hmmsearch: [^\r\n]{{,68}}{re.escape(ERASE)}\r)+{re.escape(ERASE)})+"
    rest = re.sub(bars, "", shown)
    assert not {"\r", "\x1b"} & set(rest)
    assert "\n# Warning: odd\n" in rest
    assert rest.endswith("//\n[ok]\n")
