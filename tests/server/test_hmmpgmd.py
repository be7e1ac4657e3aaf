"""The search server, as clients see it: beside HMMER's own, on other inputs, and when clients go wrong."""

import asyncio
import io
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from pathlib import Path

import pytest
from pyhmmer.daemon import Client
from pyhmmer.plan7 import HMMFile

from hmmer_mpi.options.hmmer.hmmpgmd import REQUEST
from hmmer_mpi.options.values import Text
from hmmer_mpi.server.hmmpgmd import remote_workers
from hmmer_mpi.server.hmmpgmd.protocol import RequestBuffer

from helpers import servers
from helpers.servers import LOOPBACK, SHUTDOWN, ask, connect, our_server, read_answer
from helpers.support import (
    OUR_COMMAND,
    PROFILES,
    TARGETS,
    TIMEOUT_SECONDS,
    agree_to_last_digit,
    mpiexec,
    run_ours,
    run_process,
    stable_lines,
)

SESSIONS = Path(__file__).with_name("hmmpgmd_sessions.py")
RECORDS = [record.partition("\n")[2].replace("\n", "") for record in TARGETS.read_text().split("\n>")]
QUERY = f">query\n{RECORDS[0]}\n//\n".encode()
SEARCH = b"@--seqdb 1\n" + QUERY
PROFILE = PROFILES.read_bytes().partition(b"//\n")[0] + b"//\n"
TIMES = 24  # the bytes of an answer that tell how long it took


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The examples in HMMER's server format, with every third sequence in a second database, and pressed."""
    folder = tmp_path_factory.mktemp("databases")
    count = len(RECORDS)
    head = f"#{sum(map(len, RECORDS))} {count} 2 {count} {count + 50} {count // 3} {count // 3} today\n"
    records = (f">{n} 1{int(n % 3 == 0)} protein {n}\n{letters}\n" for n, letters in enumerate(RECORDS, 1))
    (folder / "seqdb").write_text(head + "".join(records))
    shutil.copy(PROFILES, folder / "hmmdb")
    assert run_ours("hmmpress", folder / "hmmdb").status == 0
    return folder / "seqdb", folder / "hmmdb"


@pytest.fixture(scope="module")
def own_networks():
    if not servers.has_own_networks():
        pytest.skip("needs a network of its own, from unshare and ip, for servers that listen beyond loopback")


@pytest.fixture(scope="module")
def sessions(own_networks, files):
    return [json.loads(servers.run_in_own_network(SESSIONS, server, *files)) for server in ("ours", "hmmers")]


@pytest.fixture(scope="module")
def server(files):
    limits = ("--max-request", "200K", "--max-length", 5000)
    with our_server("--seqdb", files[0], "--hmmdb", files[1], "--cpu", 2, *limits) as process:
        yield process


def children(process):
    return list(map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()))


def descriptors(process):
    return Path(f"/proc/{process.pid}/fd").iterdir()


def answer_to(port, request=SEARCH):
    with connect(port) as connection:
        status, answer = ask(connection, request)
    assert status == 0, answer
    return answer[TIMES:]


@pytest.mark.parametrize(
    "calls", ["search_seq", "search_hmm", "scan_seq", "iterate_seq", "second database", "ranges", "cutoffs", "options"]
)
def test_pyhmmers_client_gets_what_hmmers_server_gives(sessions, calls):
    ours, theirs = (session[calls] for session in sessions)
    assert max(map(len, theirs)) > 30  # so there are hits
    for our_values, their_values in zip(ours, theirs, strict=True):
        # Floats are summed in another order. E-values are compared by ratio, and the rest in bits.
        assert our_values == [
            pytest.approx(each, rel=5e-3, abs=0 if 0 < each < 1e-6 else 5e-3) if isinstance(each, float) else each
            for each in their_values
        ]


def test_hmmc2_prints_the_same_and_shuts_the_server_down(sessions):
    ours, theirs = (" ".join(stable_lines(session["hmmc2"])).split() for session in sessions)
    assert theirs.count(">>") > 3
    assert [(a, b) for a, b in zip(ours, theirs, strict=True) if a != b and not agree_to_last_digit(a, b)] == []
    assert sessions[0]["hmmc2 status"] == 0


def test_other_hosts_need_bind_and_cannot_shut_the_server_down(own_networks):
    is_reached, refusal, search_status, exit_status = json.loads(servers.run_in_own_network(SESSIONS, "bind", TARGETS))
    assert not is_reached
    assert "own host" in refusal
    assert search_status == exit_status == 0


def test_fasta_and_an_unpressed_library_keep_their_names(tmp_path):
    run_ours("hmmsearch", "--tblout", tmp_path / "table", PROFILES, TARGETS)
    rows = [line.split() for line in (tmp_path / "table").read_text().splitlines() if not line.startswith("#")]
    with our_server("--seqdb", TARGETS, "--hmmdb", PROFILES, "--names") as server, HMMFile(PROFILES) as profiles:
        with Client(LOOPBACK, server.port) as client:
            found = [(hit.name, f"{hit.evalue:.2g}") for each in profiles for hit in client.search_hmm(each).reported]
        number = [line.split()[0][1:] for line in TARGETS.read_text().splitlines() if line[0] == ">"].index(rows[0][0])
        scan = answer_to(server.port, f"@--hmmdb 1 --cut_ga\n>a\n{RECORDS[number]}\n//".encode())
    assert found == [(row[0], row[4]) for row in rows]
    assert f"{rows[0][2]}\0{rows[0][3]}\0".encode() in scan


@pytest.mark.parametrize("source", ["seqdb", "fasta"])
def test_ranks_and_stores_give_the_same_bytes(files, tmp_path, source):
    text = files[0] if source == "seqdb" else TARGETS
    assert run_ours("seqpress", "-o", tmp_path / "store", text).status == 0
    requests = [SEARCH, b"@--seqdb 1 --max --seqdb_ranges 5..60\n" + PROFILE, b"@--hmmdb 1 --max\n" + QUERY]
    with our_server("--seqdb", text, "--hmmdb", files[1], "--cpu", 1) as alone:
        expected = [answer_to(alone.port, request) for request in requests]
    databases = ("--seqdb", tmp_path / "store", "--hmmdb", files[1])
    with our_server("--mpi", *databases, launcher=(mpiexec(), "-n", 2)) as ranks, connect(ranks.port) as connection:
        assert ask(connection, b"@--seqdb 1\n>a\n%\n//\n")[0] != 0
        assert [answer_to(ranks.port, request) for request in requests] == expected
        connection.sendall(SHUTDOWN)
        assert ranks.wait(TIMEOUT_SECONDS) == 0


def free_port():
    with socket.create_server((LOOPBACK, 0)) as taken:
        return taken.getsockname()[1]


def worker_of(port, cpu):
    command = *OUR_COMMAND, "hmmpgmd", "--worker", LOOPBACK, "--wport", port, "--cpu", cpu
    return servers.started(*command, stdout=subprocess.DEVNULL)


def test_workers_search_for_their_master_and_stand_in_for_each_other(files, server, tmp_path):
    port, databases = free_port(), ("--seqdb", files[0], "--hmmdb", files[1])
    requests = [SEARCH, b"@--seqdb 1 --max -E 99\n" + PROFILE, b"@--hmmdb 1 --max --cut_ga\n" + QUERY]
    expected = [answer_to(server.port, request) for request in requests]
    with (
        our_server("--master", "--wport", port, *databases, "--pid", tmp_path / "pid") as master,
        connect(master.port) as connection,
        connect(port) as stranger,
    ):
        assert (master.host, int((tmp_path / "pid").read_text())) == (LOOPBACK, master.pid)
        stranger.sendall(b"GET / HTTP/1.1\r\nHost: here\r\n\r\n")
        assert answer_to(master.port) == expected[0]  # while it has no worker
        with worker_of(port, 1) as first, worker_of(port, 2) as second:
            assert all("has joined" in master.stdout.readline() for _ in range(2))
            assert [answer_to(master.port, request) for request in requests] == expected
            assert all(map(children, (first, second)))  # which they fork for their first task
            second.send_signal(signal.SIGSTOP)
            connection.sendall(requests[1])
            assert answer_to(server.port)  # Meanwhile the shares go out.
            second.kill()
            assert read_answer(connection)[1][TIMES:] == expected[1]
            connection.sendall(SHUTDOWN)
            assert master.wait(TIMEOUT_SECONDS) == first.wait(TIMEOUT_SECONDS) == 0


def test_a_worker_with_another_database_does_not_join(tmp_path):
    port, database = free_port(), tmp_path / "proteins"
    database.write_text(">a\nMKVLAAGIW\n")
    with our_server("--master", "--wport", port, "--seqdb", database):
        database.write_text(">a\nMKVLAAGLW\n")
        run = run_ours("hmmpgmd", "--worker", LOOPBACK, "--wport", port)
    assert run.status == 1
    assert "proteins is not the same here" in run.stderr


def test_a_silent_worker_is_given_up(monkeypatch):
    monkeypatch.setattr(remote_workers, "SILENCE_SECONDS", 0.1)

    async def search_here(share):
        return b"found here: " + share.request

    async def search():
        workers, has_joined = remote_workers.RemoteWorkers(search_here), asyncio.Event()
        terms = remote_workers.Terms(None, None, "", 0, {"hit_bytes": 1})
        with socket.create_server((LOOPBACK, 0)) as listener, connect(listener.getsockname()[1]) as silent:
            async with await workers.admit(listener, 1, terms, lambda _: has_joined.set()):
                silent.sendall(struct.pack(">BQQ", 0, 4, 0))  # It says that it is ready, with four cores.
                await has_joined.wait()
                return await workers.search(b"request", 1), len(workers)

    assert asyncio.run(search()) == ([b"found here: request"], 0)


def test_a_port_in_use_is_told(server):
    run = run_ours("hmmpgmd", "--seqdb", TARGETS, "--cport", server.port)
    assert (run.status, run.stderr.count("\n")) == (1, 1)
    assert "already in use" in run.stderr


@pytest.mark.parametrize(
    ("request_bytes", "message"),
    [
        (b"@\n" + QUERY, "must name a database"),
        (b"@--seqdb 3\n" + QUERY, "no sequence database 3"),
        (b"@--hmmdb 2\n" + QUERY, "no profile database 2"),
        (b"@--seqdb 1 --mxfile matrix.txt\n" + QUERY, "can name no file"),
        (b"@--seqdb 1 --mx matrix.txt\n" + QUERY, "not a built-in"),
        (b"@--seqdb 1 --tblout table.txt\n" + QUERY, "No such option"),
        (b"@--seqdb 1 -h\n" + QUERY, "The options of a request are"),
        (b"@--seqdb 1 -E x\n" + QUERY, "must be a number"),
        (b"@--seqdb 1 --EmN 999999\n" + QUERY, "at most 2000"),
        (b"@--seqdb 1 --seqdb_ranges 9..2\n" + QUERY, "rising ranges"),
        (b"@--seqdb 1 --cut_ga\n" + QUERY, "has no cutoffs"),
        (b"@--seqdb 1 --cut_ga\n" + PROFILE.replace(b"\nGA ", b"\nNC "), "GA"),
        (b"@--seqdb 1\n//\n", "a query must follow"),
        (b"@--seqdb 1\n>a\n//\n", "length is 0"),
        (b"@--seqdb 1\n>a\n" + b"MKV" * 2000 + b"\n//\n", "from 1 to 5,000"),
        (b"@--seqdb 1\n>a\nMK%V\n//\n", "line 3"),
        (b"@--seqdb 1\n>a\nMK\0V\n//\n", "zero byte"),
        (b"@--seqdb 1\n>a\nMKV\n>b\nMKV\n//\n", "several sequences"),
        (b"@--seqdb 1\n" + PROFILE[:9000] + b"\n//\n", "the request, line"),
        (b"@--hmmdb 1\n" + PROFILE, "cannot scan"),
        (b"!restart\n//\n", "only command"),
    ],
)
def test_a_bad_request_gets_a_message_and_the_connection_lives(server, request_bytes, message):
    with connect(server.port) as connection:
        status, text = ask(connection, request_bytes)
        assert status != 0
        assert message in text.decode()
        assert ask(connection, SEARCH)[0] == 0


def test_options_that_pyhmmer_glues_together_are_read(server):
    glued = b"@--seqdb 1 -E1e-05--domT-3.0--incE1e-50--F10.1--nobias-Z10.0--domZ5.0--seed3\n"
    apart = b"@--seqdb 1 -E 1e-05 --domT -3.0 --incE 1e-50 --F1 0.1 --nobias -Z 10 --domZ 5 --seed 3\n"
    assert answer_to(server.port, glued + QUERY) == answer_to(server.port, apart + QUERY) != answer_to(server.port)


def test_no_option_of_a_request_is_a_path():
    assert [name for name, option in REQUEST.options.items() if isinstance(option.kind, Text)] == ["--mx"]


@pytest.mark.parametrize(
    ("request_bytes", "message"),
    [(QUERY + SHUTDOWN, "starts with a line of `@`"), (b"@--seqdb 1\n>a\n" + b"A" * 999_999, "larger than the limit")],
)
def test_what_is_no_request_ends_the_connection(server, request_bytes, message):
    with connect(server.port) as connection:
        assert message in ask(connection, request_bytes)[1].decode()
        assert connection.recv(1) == b""
    assert answer_to(server.port)


def test_stalled_and_vanished_clients_hold_up_nobody(server):
    expected = answer_to(server.port)
    with connect(server.port) as silent, connect(server.port) as deaf:
        silent.sendall(SEARCH[:40])
        deaf.sendall(b"@--seqdb 1 --max -E 1e9\n" + QUERY)
        with connect(server.port) as vanishing:
            vanishing.sendall(b"@--seqdb 1 --max\n" + QUERY)
        with ThreadPoolExecutor(4) as clients:
            assert list(clients.map(answer_to, repeat(server.port, 8))) == [expected] * 8
        assert ask(silent, SEARCH[40:].replace(b"\n", b"\r\n") + SEARCH)[1][TIMES:] == expected
        assert read_answer(silent)[1][TIMES:] == expected


def test_the_longest_idle_client_makes_room_and_hits_are_limited():
    with (
        our_server("--seqdb", TARGETS, "--max-clients", 2, "--max-hits", "2K", "--cpu", 1) as server,
        connect(server.port) as first,
        connect(server.port) as second,
    ):
        assert b"hits fill more" in ask(second, b"@--seqdb 1 --max -E 1e9\n" + QUERY)[1]
        assert answer_to(server.port, b"@--seqdb 1 -T 1e9\n" + QUERY)
        assert first.recv(1) == b""


def test_the_time_limit_ends_a_request_and_a_search(tmp_path):
    (tmp_path / "long").write_text(TARGETS.read_text() * 20)
    with our_server("--seqdb", tmp_path / "long", "--timeout", 0.2) as server:
        for request, message in ((SEARCH[:40], b"request has not"), (b"@--seqdb 1 --max\n" + QUERY, b"search has not")):
            with connect(server.port) as connection:
                assert message in ask(connection, request)[1]


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_requests_are_the_same_however_they_arrive(size):
    stream, buffer, requests = b"@a\nHMM\n//\n\n//@b\r\n>x //y\r\nMK\r\n//!c\n//\n", RequestBuffer(), []
    for start in range(0, len(stream), size):
        buffer.add(stream[start : start + size])
        requests += iter(buffer.take, None)
    assert requests == [b"@a\nHMM\n", b"@b\n>x //y\nMK\n", b"!c\n"]


def test_eggnog_mapper_gets_the_answers_of_hmmer_3_1(files, server):
    """It reads them by these layouts, in which a hit has a number for a name."""
    with Client(LOOPBACK, server.port) as client, HMMFile(PROFILES) as profiles:
        hits = client.search_hmm(profiles.read())
    with our_server("--seqdb", files[0], "--cpu", 1) as old, connect(old.port) as connection:
        assert ask(connection, b"@--seqdb 1\n>test\nTESTSEQ\n//", "<I4xQ")[0] == 0
        assert b"no sequence database 7" in ask(connection, b"@--seqdb 7\n" + QUERY, "<I4xQ")[1]
        answer = io.BytesIO(ask(connection, b"@--seqdb 1\n" + PROFILE, "<I4xQ")[1])

    def read(layout):
        return struct.unpack(layout, answer.read(struct.calcsize(layout)))

    statistics = read("<5d2I9q")
    assert (statistics[3], statistics[-3]) == (hits.Z, len(hits))
    assert len(hits) > 5
    for hit, fields in [(hit, read("<3QI4xd3f4x3df9I4Q")) for hit in hits]:
        expected = int(hit.name), hit.sum_score, len(hit.domains), answer.tell()
        assert (fields[0], fields[7], fields[16], fields[24]) == expected
        for domain in hit.domains:
            assert read("<2i24xf12x2i16x") == (
                domain.env_from,
                domain.env_to,
                domain.score,
                domain.reported,
                domain.included,
            )
        for ali in (domain.alignment for domain in hit.domains):
            letters, *ends, size = read("<40xQ40x2I32x2Q8xI12x")
            assert ends == [ali.hmm_from, ali.hmm_to, ali.target_from, ali.target_to]
            answer.read(size)
            assert answer.getvalue()[fields[24] + letters :].startswith(f"{ali.target_sequence}\0".encode())
    assert answer.read() == b""


def test_once_another_client_has_asked_eggnog_mapper_changes_nothing(server):
    assert answer_to(server.port)
    assert answer_to(server.port, b"@--seqdb 1\n>test\nTESTSEQ\n//")


def has_a_task_file(server):
    """Those are its only files without a name, but for the standard streams that pytest captures."""
    return any(int(each.name) > 2 and str(each.resolve()).endswith("(deleted)") for each in descriptors(server))


def test_killed_and_stopped_workers_cost_other_searches_nothing(files):
    with our_server("--seqdb", files[0], "--cpu", 1) as server, connect(server.port) as unlucky:
        expected = answer_to(server.port)
        for worker in children(server):
            os.kill(worker, signal.SIGKILL)
        assert answer_to(server.port) == expected
        stopped = children(server)
        for worker in stopped:
            os.kill(worker, signal.SIGSTOP)
        unlucky.sendall(SEARCH)
        servers.wait_until(lambda: has_a_task_file(server))
        assert answer_to(server.port) == expected
        for worker in stopped:
            os.kill(worker, signal.SIGKILL)
        assert read_answer(unlucky)[1][TIMES:] == expected


def test_a_task_that_dies_or_hangs_fails_alone():
    run = run_process(sys.executable, Path(__file__).with_name("hmmpgmd_crew.py"))
    assert (run.status, run.stderr) == (0, "")


def test_a_library_may_be_replaced_but_not_written_over(tmp_path):
    library, scan = tmp_path / "library", b"@--hmmdb 1 --max\n" + QUERY
    shutil.copy(PROFILES, library)
    assert run_ours("hmmpress", library).status == 0
    with our_server("--hmmdb", library, "--cpu", 1) as server:
        expected = answer_to(server.port, scan)
        library.write_bytes(PROFILE)
        assert run_ours("hmmpress", "-f", library).status == 0
        for worker in children(server):
            os.kill(worker, signal.SIGKILL)
        assert answer_to(server.port, scan) == expected
    with our_server("--hmmdb", library, "--cpu", 1) as server, connect(server.port) as connection:
        (tmp_path / "library.h3m").write_bytes(b"")
        assert b"library.h3m: the file was cut short" in ask(connection, scan)[1]
        assert server.wait(TIMEOUT_SECONDS) == 1


@pytest.mark.parametrize("way", ["exec", "link"])
def test_the_server_runs_under_its_own_name(tmp_path, way):
    command = (*OUR_COMMAND, "exec", "--", "hmmpgmd") if way == "exec" else (tmp_path / "hmmpgmd",)
    assert run_ours("link", tmp_path).status == 0
    with our_server("--seqdb", TARGETS, "--cpu", 1, command=command) as server, connect(server.port) as connection:
        assert ask(connection, SEARCH)[0] == 0
        connection.sendall(SHUTDOWN)
        assert server.wait(TIMEOUT_SECONDS) == 0
