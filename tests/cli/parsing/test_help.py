import re
import sys

import pytest

from hmmer_mpi.options.catalog import SUMMARIES, TASKS, declaration

from helpers.support import run_ours, run_process


def commands():
    for name in SUMMARIES:
        program = declaration(name)
        actions = getattr(program, "actions", {})
        yield pytest.param([name], [*actions] or [*program.options], id=name)
        for action, each in actions.items():
            yield pytest.param([name, action], [*each.options], id=f"{name} {action}")


@pytest.mark.parametrize(("words", "names"), list(commands()))
def test_help_names_every_option(words, names):
    run = run_ours(*words, "-h")
    assert (run.status, run.stderr) == (0, "")
    assert [name for name in names if name not in run.stdout.split()] == []


def test_help_ends_with_the_notes_of_its_program_in_their_paragraphs():
    notes = run_ours("hmmscan", "-h").stdout.partition("\nNotes:\n")[2]
    assert [paragraph.split()[:2] for paragraph in notes.split("\n\n")] == [
        ["`--best`", "and"],
        ["Under", "`--translate`,"],
    ]
    assert notes.endswith("profiles.\n")
    assert "Notes:" not in run_ours("doctor", "-h").stdout


@pytest.mark.parametrize(("columns", "most_lines"), [(110, 60), (80, 72)])
def test_the_list_of_programs_is_short_and_names_each_under_its_task(monkeypatch, columns, most_lines):
    monkeypatch.setenv("COLUMNS", str(columns))
    page = run_ours("-h").stdout
    assert len(page.splitlines()) <= most_lines
    assert max(map(len, page.splitlines())) <= columns
    sections = dict(section.split(":\n", 1) for section in page.split("\n\n")[-len(TASKS) :])
    for task, names in TASKS.items():
        assert set(names) <= set(re.findall(r"[\w-]+", sections[task]))


def test_no_help_waits_for_numpy():
    script = f"""
import sys
from hmmer_mpi.cli.main import run
statuses = {{run([name, "-h"]) for name in {list(SUMMARIES)}}}
print(statuses, "numpy" in sys.modules, file=sys.stderr)
"""
    assert run_process(sys.executable, "-c", script).stderr == "{0} False\n"
