"""Gives the line of times with which some reports end."""

import os

from hmmer_mpi.formats.results.report import format_cpu_time


def cpu_time_since(started: os.times_result) -> str:
    """The times are those of this run alone, since a resident worker has done others before it."""
    user, system, _, _, elapsed_seconds = (now - then for now, then in zip(os.times(), started, strict=True))
    return format_cpu_time(user, system, elapsed_seconds)
