"""Tab completion: the candidates, and a real bash at a terminal."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from hmmer_mpi.options.catalog import SUMMARIES

from helpers.support import TIMEOUT_SECONDS, run_ours


@pytest.fixture
def tab(monkeypatch):
    """What bash's script is told for a Tab at the end of `hmmer-mpi LINE`."""

    def press(line):
        monkeypatch.setenv("_HMMER_MPI_COMPLETE", "bash_complete")
        monkeypatch.setenv("COMP_WORDS", f"hmmer-mpi {line}")
        monkeypatch.setenv("COMP_CWORD", str(len(line.split(" "))))
        run = run_ours()
        assert (run.status, run.stderr) == (0, "")
        return run.stdout.replace("plain,", "").split()

    return press


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("hmms", "hmmsearch hmmscan hmmsim hmmstat"),
        ("--v", "--version"),
        ("hmmsearch --cut_", "--cut_ga --cut_nc --cut_tc"),
        ("hmmsearch --dom --cut_g", "--cut_ga"),  # after a mistake too
        ("hmmsearch --noali ex", "file,ex"),
        ("hmmsearch --tblout ", "file,"),
        ("hmmsearch --checkpoint r", "dir,r"),
        ("hmmsearch -T -", ""),
        ("hmmsearch -- -x", "file,-x"),
        ("hhblits -oa3", "-oa3m"),
        ("hhblits -cp", "-cpu"),
        ("hhblits --cp", "--cpu"),
        ("hhblits -cpu ", ""),
        ("hhblits -i q -d fam", "file,fam"),
        ("hhdb ", "build add remove get check"),
        ("hhdb get --pa", "--part"),
        ("hhdb get db --part h", "hhm"),
        ("hhdb build -o db one tw", "file,tw"),
        ("plot ", "logo domains"),
        ("plot --", "--help"),
        ("plot logo --ab", "--above-background"),
        ("plot nothing ", ""),
        ("nothing -", ""),
    ],
)
def test_candidates(tab, line, expected):
    assert tab(line) == expected.split()


def test_every_program_is_offered_and_completes(tab):
    assert tab("") == list(SUMMARIES)
    for name in SUMMARIES:
        offered = tab(f"{name} -")
        assert "--help" in offered
        assert len(offered) == len(set(offered))


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_other_shells_have_a_script(shell):
    assert f"_HMMER_MPI_COMPLETE={shell}_complete" in run_ours("--completion", shell).stdout


def test_bash_completes_a_line_that_is_typed(tmp_path):
    (tmp_path / "my query.a3m").touch()
    (tmp_path / "run1").mkdir()
    (tmp_path / "run1.log").touch()
    keys = [
        'eval "$(hmmer-mpi --completion bash)"',
        "hmmer-mpi hhblits_\t-norea\t-i my\t--checkp\tru\t --table=run1.\t\x01echo >line ",  # Ctrl-A, to the start
        "exit\n",
    ]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    settings = {"PATH": path, "TERM": "dumb", "INPUTRC": os.devnull, "HISTFILE": os.devnull}
    keyboard, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    command = ["bash", "--norc", "-i"]
    bash = subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, start_new_session=True, **streams)
    try:
        os.write(keyboard, "\n".join(keys).encode())
        bash.wait(TIMEOUT_SECONDS)
    finally:
        bash.kill()
        os.close(keyboard)
        os.close(terminal)
    expected = "hmmer-mpi hhblits_omp -norealign -i my query.a3m --checkpoint run1/ --table=run1.log\n"
    assert (tmp_path / "line").read_text() == expected
