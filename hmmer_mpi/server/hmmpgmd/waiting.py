"""Waits for the parts of a search, and says why one has failed."""

import asyncio
import traceback
from collections.abc import Coroutine, Iterable
from typing import Any, TypeVar

from hmmer_mpi.errors import HmmerMpiError, UsageError

T = TypeVar("T")


async def all_or_none(parts: Iterable[Coroutine[Any, Any, T]]) -> list[T]:
    """Return the results of parts that run side by side. The first error is raised as it is, and cancels the others."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = list(map(group.create_task, parts))
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
    return [task.result() for task in tasks]


def failure_message(error: BaseException) -> str:
    """Return what the client is told. A bug is told in full on standard error only."""
    if isinstance(error, HmmerMpiError | UsageError):
        return str(error)
    traceback.print_exception(error)
    return "The search has failed. The server's log has the cause."
