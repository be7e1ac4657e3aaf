"""Checks the command lines that the manual shows against the programs' options. Most need data that is not at hand."""

import re
import shlex

import pytest

from hmmer_mpi.cli.parsing import hh_style, hmmer_style
from hmmer_mpi.options.catalog import declaration
from hmmer_mpi.options.program import Menu

from helpers.support import EXAMPLES

ROOT = EXAMPLES.parent
# The tutorial's commands are run by a test of their own.
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if page.name != "tutorial.md"]


def shown_commands(text):
    fenced = "".join(re.findall(r"^```sh\n(.*?)```", text, re.DOTALL | re.MULTILINE))
    indented = "".join(re.findall(r"^    (.*\n)", text, re.MULTILINE))
    return re.findall(r"^(?:(?:mpiexec|srun) .*)?hmmer-mpi ([a-z].*)", fenced + indented, re.MULTILINE)


@pytest.mark.parametrize("line", sorted({line for page in PAGES for line in shown_commands(page.read_text())}))
def test_a_command_of_the_manual_is_accepted(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *words = shlex.split(line, comments=True)
    program = declaration(name)
    if isinstance(program, Menu):
        program = program.actions[words.pop(0)]
    (hh_style if program.style == "HH-suite" else hmmer_style).parse(program, words).check()


def test_the_readme_shows_a_command_for_each_common_task():
    programs = {line.split()[0] for line in shown_commands(PAGES[0].read_text())}
    assert programs >= {"hmmsearch", "hmmscan", "jackhmmer", "hmmbuild", "nhmmer", "hhsearch", "exec"}
