"""A task reaches a resident worker through a file, with any build of Python."""

import os
import pickle
from functools import partial

import pytest

from hmmer_mpi.server.hmmpgmd.resident_tasks import TaskWriter, open_task_file


@pytest.mark.parametrize("has_memfd", [True, False])
def test_a_task_can_be_read_through_the_descriptor(has_memfd, monkeypatch):
    if not has_memfd:
        monkeypatch.delattr(os, "memfd_create", raising=False)
    with open_task_file() as file:
        TaskWriter([]).write(partial(divmod, 7, 2), file)
        assert pickle.loads(os.pread(file.fileno(), 1000, 0))() == (3, 1)
