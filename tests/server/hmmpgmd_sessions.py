"""Runs inside a network of its own, and prints as JSON what clients get from a server.

Usage: hmmpgmd_sessions.py ours|hmmers SEQDB HMMDB, or hmmpgmd_sessions.py bind SEQDB
"""

import json
import socket
import subprocess
import sys
from itertools import islice

from pyhmmer.daemon import Client
from pyhmmer.easel import SequenceFile
from pyhmmer.plan7 import HMMFile, IterativeSearch, Pipeline

from helpers.servers import LOOPBACK, SHUTDOWN, ask, hmmers_server, our_server
from helpers.support import PROFILES, TARGETS, TIMEOUT_SECONDS, hmmer_binary, run_process

HIT = ["name", "accession", "description", "score", "pre_score", "sum_score", "bias", "evalue", "reported", "included"]
DOMAIN = [
    "env_from",
    "env_to",
    "score",
    "bias",
    "correction",
    "envelope_score",
    "i_evalue",
    "c_evalue",
    "reported",
    "included",
]
ALIGNMENT = [
    *("hmm_from", "hmm_to", "hmm_name", "hmm_accession", "hmm_length", "hmm_sequence", "identity_sequence"),
    *("target_from", "target_to", "target_name", "target_length", "target_sequence"),
]
HMMC2_OPTIONS = ["--seqdb 1 --max -E 5 --incE 1e-30", "--seqdb 2 --mx PAM30 --popen 0.1 -Z 99", "--hmmdb 1"]


def iterate_seq(client, query):
    """Calls `Client.iterate_seq` around two faults of pyhmmer 0.12.3.

    It glues its own thresholds to their options, of which HMMER's master dies, and then uses a pipeline that it lacks.
    """
    rounds = client.iterate_seq(query, incE=0.01, incdomE=0.01)
    IterativeSearch.__init__(rounds, Pipeline(query.alphabet), rounds.builder, query, None)
    return rounds


def describe(hits):
    def fields(record, names):
        return [getattr(record, name) for name in names]

    flat = [hits.Z, hits.domZ, hits.searched_models, hits.searched_sequences, len(hits.reported), len(hits.included)]
    for hit in sorted(hits, key=lambda hit: hit.name):  # HMMER's server puts equal scores in any order
        flat += fields(hit, HIT)
        for domain in hit.domains:
            flat += fields(domain, DOMAIN) + fields(domain.alignment, ALIGNMENT)
    return flat + [hit.score for hit in hits]


def session(port):
    with HMMFile(PROFILES) as file, SequenceFile(TARGETS, digital=True) as targets:
        profiles, sequences = list(file), {str(number): each for number, each in enumerate(targets, 1)}
    found = {}
    with Client(LOOPBACK, port) as client:
        members = [sequences[client.search_hmm(profile)[0].name.lstrip("0")] for profile in profiles]
        found["search_hmm"] = [describe(client.search_hmm(profile)) for profile in profiles]
        found["search_seq"] = [describe(client.search_seq(member)) for member in members]
        found["scan_seq"] = [describe(client.scan_seq(member)) for member in members]
        found["second database"] = [describe(client.search_hmm(profile, db=2)) for profile in profiles]
        found["ranges"] = [describe(client.search_hmm(each, ranges=[(3, 150), (140, 260)])) for each in profiles]
        found["cutoffs"] = [
            describe(client.search_hmm(profiles[0], bit_cutoffs="gathering")),
            describe(client.scan_seq(members[0], bit_cutoffs="trusted")),
        ]
        options = [{"Z": 1e6}, {"T": 30}, {"null2": False}, {"E": 1e-3}]
        found["options"] = [describe(client.search_hmm(profiles[1], **each)) for each in options]
        found["iterate_seq"] = [describe(each.hits) for each in islice(iterate_seq(client, members[0]), 3)]
    query = members[0].textize()
    script = "".join(f"@{options}\n>{query.name}\n{query.sequence}\n//\n" for options in HMMC2_OPTIONS)
    last_words = SHUTDOWN + b"//\n"  # without the second `//`, an hmmc2 that outlives its input never ends
    run = run_process(hmmer_binary("hmmc2"), "-i", LOOPBACK, "-p", port, "-S", "-A", stdin=script.encode() + last_words)
    return found | {"hmmc2": run.stdout, "hmmc2 status": run.status}


def shutdown_from_afar(seqdb):
    """Loopback gets two more addresses here, of which one stands for the server's host and one for another."""
    own, other = "10.9.8.1", "10.9.8.2"
    for address in (own, other):
        subprocess.run(["ip", "address", "add", f"{address}/32", "dev", "lo"], check=True)
    with our_server("--seqdb", seqdb) as server, socket.socket() as probe:
        is_reached_by_default = probe.connect_ex((own, server.port)) == 0
    with our_server("--seqdb", seqdb, "--bind", own) as server:
        with socket.create_connection((own, server.port), TIMEOUT_SECONDS, (other, 0)) as far:
            refusal = ask(far, SHUTDOWN)[1].decode()
            status = ask(far, b"@--seqdb 1\n>a\nMKVLAAGIW\n//\n")[0]
        with socket.create_connection((own, server.port), TIMEOUT_SECONDS, (own, 0)) as near:
            near.sendall(SHUTDOWN)
            return [is_reached_by_default, refusal, status, server.wait(TIMEOUT_SECONDS)]


def main(task, seqdb, hmmdb=None):
    if task == "bind":
        return shutdown_from_afar(seqdb)
    if task == "hmmers":
        with hmmers_server("--seqdb", seqdb, "--hmmdb", hmmdb) as port:
            return session(port)
    with our_server("--seqdb", seqdb, "--hmmdb", hmmdb, "--cpu", 2) as server:
        return session(server.port)


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
