"""docs/tutorial.md, typed into a shell."""

import os
import re
import shutil
import sys
from pathlib import Path

from helpers.support import EXAMPLES, run_process

TUTORIAL = (EXAMPLES.parent / "docs" / "tutorial.md").read_text()


def test_each_command_prints_what_the_tutorial_shows(tmp_path):
    for path in (*EXAMPLES.glob("*.hmm"), *EXAMPLES.glob("*.fasta")):
        shutil.copy(path, tmp_path)
    sessions = "".join(re.findall(r"```console\n(.*?)```", TUTORIAL, re.DOTALL))
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", sessions, re.MULTILINE)
    assert len(steps) == TUTORIAL.count("\n$ ")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    for command, shown in steps:
        run = run_process("sh", "-c", command, cwd=tmp_path, env={"PATH": path})
        assert (run.status, re.sub(" +\n", "\n", run.stdout), run.stderr) == (0, shown, ""), command
    assert (tmp_path / "domains.png").read_bytes().startswith(b"\x89PNG")
    assert "my_PAS" in (tmp_path / "my_PAS.svg").read_text()
