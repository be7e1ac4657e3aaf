"""Finds the program that a command line names. This is the one place that loads a program's body."""

import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from itertools import dropwhile
from types import ModuleType

from hmmer_mpi.cli.output.held_warnings import holding_warnings
from hmmer_mpi.cli.parsing import TAB_VARIABLE, hh_style, hmmer_style
from hmmer_mpi.options.catalog import MODULES, declaration
from hmmer_mpi.options.program import Call, Menu


def dispatch(args: Sequence[str], linked: bool = False) -> None:
    """Find the program, read its words, and only then load its body, for which `-h` need not wait."""
    if request := os.environ.get(TAB_VARIABLE):
        return _help_pages().answer_tab(request)
    name, *words = list(dropwhile("--".__eq__, args)) or [""]
    if name not in MODULES:
        return _help_pages().answer_menu(None, "hmmer-mpi", args)
    program, command = declaration(name), name if linked else f"hmmer-mpi {name}"
    if isinstance(program, Menu):
        if not words or words[0] not in program.actions:
            return _help_pages().answer_menu(program, command, words)
        action = words.pop(0)
        program, command = program.actions[action], f"{command} {action}"
    call = (hh_style if program.style == "HH-suite" else hmmer_style).parse(program, words)
    if call is None:
        return _help_pages().show_help(program, command)
    call.check()
    with holding_warnings() if linked and _reports_warnings(call) else nullcontext():
        return import_module(f"hmmer_mpi.cli.{MODULES[name]}").run(call)


def _help_pages() -> ModuleType:
    """Import the module of help pages. It needs click, which takes too long to import for a small search."""
    return import_module("hmmer_mpi.cli.parsing.help_pages")


def _reports_warnings(call: Call) -> bool:
    """Tell whether a call by HMMER's name puts its warnings into the report.

    A resumed run does not repeat every warning, yet its report must have the same bytes.
    """
    is_watched = sys.stderr is not None and sys.stderr.isatty()
    return call.program.style == "HMMER" and not is_watched and "--checkpoint" not in call.given
