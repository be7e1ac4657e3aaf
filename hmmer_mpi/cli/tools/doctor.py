"""Runs doctor, which says what a job would find here and what is wrong. Under a launcher, it asks every rank."""

import os
import shutil
from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.cli.running.stopping import stopping_without_library
from hmmer_mpi.errors import EarlyExit, HmmerMpiError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.kernels.runtime import cache, target
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import checkup, launcher
from hmmer_mpi.parallel.checkup import RankLocation, hosts
from hmmer_mpi.parallel.mpi import world


class _Kernels(NamedTuple):
    """Holds what one rank sees of its processor and its cache of kernels."""

    processor: str
    cache: str
    fault: str | None


def run(call: Call) -> None:
    launch, faults = launcher.find_launch(), []
    views = [(checkup.RankLocation.here(call["--cpu"]), _kernels())]
    try:
        with stopping_without_library():
            comm = world.join_world()
        views = (comm and comm.gather(views[0])) or []
    except HmmerMpiError as error:
        faults.append(str(error).rstrip("."))
    if not views or not launcher.is_lead_process():
        return
    has_library = world.has_library()
    rows = [
        ("MPI library", checkup.describe_library() if has_library else "none"),
        ("Launcher", launch.launcher if launch else f"none in use; mpiexec is {shutil.which('mpiexec') or 'missing'}"),
        *_host_rows(views),
    ]
    faults += checkup.installation_faults() if has_library and not faults else ()
    faults += checkup.seating_faults([seat for seat, _ in views])
    faults += dict.fromkeys(f"on {seat.host}, {kernels.fault}" for seat, kernels in views if kernels.fault)
    with open_output(None) as output:
        output.write("".join(f"{title + ':':<14}{text}\n" for title, text in rows))
        output.write("\n" + ("".join(f"Fault: {fault}.\n" for fault in faults) or "No fault found.\n"))
    if faults:
        raise EarlyExit(1)


def _host_rows(views: list[tuple[RankLocation, _Kernels]]) -> Iterator[tuple[str, str]]:
    kernels = {seat.host: kernels for seat, kernels in views}
    for host in hosts([seat for seat, _ in views]):
        counts = zip((host.ranks, host.threads, host.cores), ("rank", "thread", "core"), strict=True)
        yield "Host", f"{host.name}: " + ", ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts)
        yield "  CPU", kernels[host.name].processor
        yield "  Kernels", kernels[host.name].cache


def _kernels() -> _Kernels:
    folder = cache.preferred_folder().absolute()
    count = len(list(folder.glob("*.o")))
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    is_writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    fault = None
    shipped = len(list(cache.SHIPPED.glob("*.o")))
    if not count and not shipped and not is_writable:
        fault = f"{folder} cannot be written, so jobs compile again. Set HMMER_MPI_CACHE to another folder"
    state = f"{count} compiled" if count else "none yet (`hmmer-mpi warm` compiles them)"
    if shipped:
        state = f"{shipped} came with the wheel, and {count} more are"
    processor = f"{target.NAME}, with vectors of {8 * target.VECTOR_BYTES} bits"
    return _Kernels(processor, f"{state} in {folder}{'' if is_writable else ', which is read-only'}", fault)
