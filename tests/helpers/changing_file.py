"""Runs the command, but changes a file once the run depends on it: `changing_file.py HOW FILE PLACE ARGS...`.

The change is made just after a task has mapped the file and before it reads the map. PLACE says which process does it.
"""

import os
import shutil
import sys
import threading
from pathlib import Path

from hmmer_mpi.cli.main import main
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.parallel import is_lead_process, tasks


def change(how, path):
    if how == "cut short":
        os.truncate(path, 0)
    elif how == "changed":
        with path.open("r+b") as file:
            file.write(os.urandom(path.stat().st_size))
    else:
        shutil.copyfile(path, f"{path}.new")
        Path(f"{path}.new").replace(path)


def is_in_task():
    frame = sys._getframe()
    while frame and frame.f_code is not tasks.perform.__code__:
        frame = frame.f_back
    return frame is not None


def map_and_change(file, plain=MappedFile.map):
    data = plain(file)
    if Path(file.path) == PATH and is_in_task() and FIRST.acquire(blocking=False):
        change(HOW, PATH)
    return data


if __name__ == "__main__":
    HOW, PATH, FIRST = sys.argv.pop(1), Path(sys.argv.pop(1)).resolve(), threading.Lock()
    if (sys.argv.pop(1) == "lead") == is_lead_process():
        MappedFile.map = map_and_change
    main()
