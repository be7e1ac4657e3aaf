"""Gives a crew of one resident worker tasks that go wrong. It forks, so it runs as a process of its own."""

import asyncio
import os
import signal
from functools import partial
from pathlib import Path

import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.memory import budgeting
from hmmer_mpi.server.hmmpgmd import resident_crew

INHERITED = (number for number in [7])  # A generator cannot be pickled.
hoard = []


def grow():
    hoard.append(b"x" * (200 << 20))
    return os.getpid()


async def try_out(crew):
    assert await crew.do(partial(next, INHERITED)) == 7
    assert await crew.do(partial(bytes, 3 << 20)) == bytes(3 << 20)
    with pytest.raises(ZeroDivisionError):
        await crew.do(partial(divmod, 1, 0))
    with pytest.raises(HmmerMpiError, match="Killed"):
        await crew.do(partial(signal.raise_signal, signal.SIGKILL))
    bloated, first = await crew.do(grow), await crew.do(os.getpid)
    assert bloated != first

    hanging = asyncio.create_task(crew.do(signal.pause))
    await asyncio.sleep(0)
    assert await crew.do(os.getpid) != first
    hanging.cancel()
    while Path(f"/proc/{first}").exists():
        await asyncio.sleep(0.05)


if __name__ == "__main__":
    with budgeting(64 << 20, 1):
        crew = resident_crew.ResidentCrew(1, [INHERITED])
        asyncio.run(crew.work_during(try_out(crew)))
