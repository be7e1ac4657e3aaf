"""Speed against HH-suite, with a database that is built from the benchmark's alignments."""

import re
from pathlib import Path

from measuring import HH_SUITE, hhsuite, measure, ours, print_table
from workloads import ALIGNMENTS, QUERIES, records

from hmmer_mpi.formats.hh.ffindex import write_ffindex

JOBS = ("hhsearch_omp", "hhblits_omp -n 2")


def one_core(folder: Path) -> None:
    if not (HH_SUITE / "hhblits_omp").exists():
        print(f"\nHH-suite is not in {HH_SUITE}, so it was not measured. Set HH_SUITE to the folder of its programs.")
        return
    # Keys are numbers, since names may come twice, or be too long for HH-suite.
    with (folder / "numbered.sto").open("w", encoding="latin-1") as output:
        for number, text in enumerate(records(folder / ALIGNMENTS)):
            rest = re.sub(r"(?m)^#(=GF +(ID|AC)\b| STOCKHOLM).*\n", "", text)
            output.write(f"# STOCKHOLM 1.0\n#=GF ID family{number}\n{rest}")
    measure(ours("hhdb build -o db numbered.sto"), folder)
    with write_ffindex(folder / "hh_queries") as entries:
        for number, text in enumerate(records(folder / QUERIES)):
            entries.add(str(number), text)

    def row(job: str) -> tuple[str, ...]:
        line = f"{job} -cpu 1 -v 0 -i hh_queries -d db -o reports"
        theirs, found = (measure(command(line), folder).cpu_seconds for command in (hhsuite, ours))
        return f"`{job}`", f"{theirs:.1f} s", f"{found:.1f} s", f"{theirs / found:.1f}x"

    header = ("Program", "HH-suite", "hmmer-mpi", "Against HH-suite")
    print_table("Profile against profile on one core, in CPU seconds", header, map(row, JOBS))
