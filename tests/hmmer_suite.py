"""Run HMMER's own test suite, as Debian's `hmmer-examples` installs it, with our programs in place of HMMER's.

`make test-hmmer-suite` runs this, and `python tests/hmmer_suite.py FOLDER` takes a suite in another place. It needs
Perl, and uses that package's Easel tools to prepare input. It leaves out what tests the C code, what needs a program
that we lack, and four scripts that demand the refusal of input that we read on purpose (see docs/differences.md).
Then it runs the exercises of Easel's suite that test its tools, on ours.
It prints the count for each reason, and fails if any other exercise does.
"""

import argparse
import gzip
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from helpers.support import hmmer_binary

EVERY_LEVEL = "9"
# What the suite reads. The Easel tools only prepare input and inspect output; none of HMMER's programs is among these.
PARTS = [
    "testsuite/*",
    "tutorial/*",
    "src/*.pl*",
    "easel/devkit/sqc*",
    "easel/formats/*",
    "easel/testsuite/*",
    "easel/miniapps/esl-*",
]
# Why an exercise is left out, and the pattern that finds it in its line of testsuite.sqc.
LEFT_OUT = {
    "test the C code itself (unit tests, valgrind)": r"_utest@|itest_brute@|^\d+\s+valgrind\s",
    "needs targets in the format of BLAST's databases": r"i21-rewind",
    "need makehmmerdb or hmmpgmd_shard": r"fmindex|hmmpgmd_shard",
    "need esl-alimap, or Easel's tools for RNA structures": r"esl-(alimap|compalign|construct|ssdraw)",
    # Repeated names in hmmpress; piped targets with several queries; gaps in FASTA; piped Stockholm.
    "demand the refusal of input that we read on purpose": r"i10-duplicate-names|i17-stdin|i23-bad-fasta|e2\.sh",
}


def unpack(suite, folder):
    for source in (path for part in PARTS for path in suite.glob(part) if path.is_file()):
        content = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
        copy = folder / str(source.relative_to(suite)).removesuffix(".gz")
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
        copy.chmod(0o755)


def add_client(folder):
    """Give the server's test HMMER's own client. Without that line of the header, the test would pass at once."""
    (folder / "src/hmmc2").symlink_to(hmmer_binary("hmmc2"))
    (folder / "src/p7_config.h").write_text("#define HMMER_THREADS\n")


def choose(commands):
    """Return the lines to run, and how many exercises each reason leaves out."""
    chosen, left_out = [], Counter()
    for line in re.findall(r"^\d.*", commands, re.MULTILINE):
        reason = next((reason for reason, pattern in LEFT_OUT.items() if re.search(pattern, line)), None)
        if reason and is_exercise(line):
            left_out[reason] += 1
        else:
            chosen.append(line)
    return chosen, left_out


def is_exercise(line):
    return line.split()[1] != "prep"


def count_passes(folder, lines, programs, sources):
    """Have the suite's own driver run the lines, and show its verdicts as they come."""
    (folder / "chosen.sqc").write_text("".join(f"{line}\n" for line in lines))
    command = ["perl", folder / "easel/devkit/sqc", EVERY_LEVEL, folder / "chosen.sqc", programs, sources]
    passed = 0
    with subprocess.Popen(command, cwd=sources / "testsuite", stdout=subprocess.PIPE, text=True) as driver:
        for verdict in driver.stdout:
            print(verdict, end="", flush=True)
            passed += verdict.endswith(" ok.\n")
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", type=Path, default=Path("/usr/share/doc/hmmer/examples"))
    suite = parser.parse_args().suite
    if not (suite / "testsuite").is_dir():
        sys.exit(f"{suite} holds no testsuite: install Debian's hmmer-examples, or name its folder")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack(suite, folder)
        for place in ("src", "ours/miniapps"):
            link = [sys.executable, "-m", "hmmer_mpi.cli", "link", folder / place]
            subprocess.run(link, check=True, stdout=subprocess.DEVNULL)
        add_client(folder)
        lines, left_out = choose((folder / "testsuite/testsuite.sqc").read_text())
        passed = count_passes(folder, lines, folder, folder)
        for_tools = re.findall(
            r".*(?:miniapps/|testsuite/i[13]-).*\n", (folder / "easel/testsuite/testsuite.sqc").read_text()
        )
        easel_lines, easel_left_out = choose("".join(for_tools))
        passed += count_passes(folder, easel_lines, folder / "ours", folder / "easel")
        lines, left_out = lines + easel_lines, left_out + easel_left_out
    failed = sum(map(is_exercise, lines)) - passed  # an exercise that the driver never reached has failed too
    print(f"\n{passed} passed, {failed} failed, {left_out.total()} left out")
    for reason, count in left_out.items():
        print(f"{count:5} {reason}")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
