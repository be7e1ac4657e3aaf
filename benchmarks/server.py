"""Measure the queries per second of hmmpgmd, ours beside HMMER's, on the same cores and with pyhmmer's client.

HMMER's master listens on every interface, so this script moves itself into a network that has only loopback.
It needs `unshare` and `ip` for that. The targets and the profiles may be compressed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from measuring import Command, describe_machine, hmmer, measure, ours, print_table
from pyhmmer.daemon import Client
from pyhmmer.easel import SequenceFile
from pyhmmer.errors import ServerError
from pyhmmer.plan7 import HMMFile
from workloads import PROFILES, TARGETS, gather

SERVED = "served.fasta"
DATABASES = f"--seqdb {SERVED} --hmmdb {PROFILES}"
SCANS_PER_SEARCH = 20  # a scan is that much shorter
START_SECONDS = 300


def prepare(folder: Path, count: int) -> dict[str, Sequence[Any]]:
    """Write the databases as HMMER's server needs them, and return the queries of each kind of request."""
    with SequenceFile(folder / TARGETS, digital=True) as targets, HMMFile(folder / PROFILES) as library:
        sequences, profiles = list(targets), list(library)
    N = len(sequences)
    with (folder / SERVED).open("w") as served:
        served.write(f"#{sum(map(len, sequences))} {N} 1 {N} {N} benchmark\n")
        served.writelines(f">{number} 1\n{each.textize().sequence}\n" for number, each in enumerate(sequences, 1))
    measure(hmmer(f"hmmpress {PROFILES}"), folder)

    def spread(items: Sequence[Any], count: int) -> Sequence[Any]:
        return items[:: max(len(items) // count, 1)][:count]

    return {
        "search_seq": spread(sequences, count),
        "search_hmm": spread(profiles, count),
        "scan_seq": spread(sequences, count * SCANS_PER_SEARCH),
    }


@contextmanager
def serving(commands: list[Command], folder: Path, probe: Any) -> Iterator[None]:
    with ExitStack() as stack:
        for command in commands:
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL))
            stack.callback(process.kill)
            time.sleep(1)
        deadline = time.monotonic() + START_SECONDS
        while not answers(probe):
            if time.monotonic() > deadline:
                sys.exit(f"{commands[0][0]} does not answer")
            time.sleep(0.2)
        yield


def answers(probe: Any) -> bool:
    try:
        ask("search_seq", [probe])
    except (ServerError, ConnectionError):
        return False
    return True


def ask(kind: str, queries: Sequence[Any]) -> int:
    with Client() as client:
        return sum(len(getattr(client, kind)(query).reported) for query in queries)


def rate(kind: str, queries: Sequence[Any], clients: int) -> tuple[float, int]:
    """Return the queries per second and the number of hits, when the clients share the queries."""
    ask(kind, queries[:1])
    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        hits = sum(pool.map(lambda first: ask(kind, queries[first::clients]), range(clients)))
    return len(queries) / (time.perf_counter() - started), hits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", type=Path)
    parser.add_argument("profiles", type=Path)
    parser.add_argument("--cpu", type=int, default=1, help="threads of each server [1]")
    parser.add_argument("--queries", type=int, default=16, help="of each kind of search [16]")
    parser.add_argument("--clients", type=int, nargs="+", default=[1, 4], help="that ask at once [1 4]")
    parser.add_argument("--is-isolated", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.is_isolated:
        isolate = ["unshare", "--user", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        os.execvp("unshare", [*isolate, sys.executable, *sys.argv, "--is-isolated"])
    print(describe_machine())
    servers = [
        [hmmer(f"hmmpgmd --master {DATABASES}"), hmmer(f"hmmpgmd --worker 127.0.0.1 --cpu {options.cpu}")],
        [ours(f"hmmpgmd {DATABASES} --cpu {options.cpu}")],
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gather(folder, {TARGETS: [options.targets], PROFILES: [options.profiles]})
        queries, rates = prepare(folder, options.queries), []
        cases = [(kind, clients) for kind in queries for clients in options.clients]
        for commands in servers:
            with serving(commands, folder, queries["search_seq"][0]):
                rates.append([rate(kind, queries[kind], clients) for kind, clients in cases])
    print_table(
        f"Queries per second, with --cpu {options.cpu}",
        ("Request", "Clients", "HMMER", "hmmer-mpi", "Ratio", "Hits"),
        (
            (*case, f"{theirs:.1f}", f"{our:.1f}", f"{our / theirs:.1f}x", f"{their_hits:,} and {our_hits:,}")
            for case, (theirs, their_hits), (our, our_hits) in zip(cases, *rates, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
