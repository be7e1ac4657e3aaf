"""hmmemit: sequences from profiles."""

from collections.abc import Iterator
from itertools import islice

from hmmer_mpi.cli.option import FRACTION, INPUT, OUTPUT, Group, Option, whole
from hmmer_mpi.cli.program import Call, Program

_KINDS = ("-a", "-c", "-C", "-p")
_MODES = {
    "--local": "one or more domains, each any part of the model (the default)",
    "--unilocal": "one domain, any part of the model",
    "--glocal": "one or more domains, each the whole model",
    "--uniglocal": "one domain, the whole model",
}
_RECORDS_PER_WRITE = 200


def _emit(call: Call) -> None:
    from hmmer_mpi.formats.outputs import open_output

    with open_output(call["-o"]) as output:
        texts = _texts(call)
        while text := "".join(islice(texts, _RECORDS_PER_WRITE)):
            output.write(text)


def _texts(call: Call) -> Iterator[str]:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.formats.fasta import format_fasta
    from hmmer_mpi.formats.hmmfile import read_profiles
    from hmmer_mpi.formats.stockholm import format_stockholm
    from hmmer_mpi.modeling.hmmemit import Sampler, SearchMode, consensus

    sampler, count = Sampler(call["--seed"]), call["-N"]
    local = not (call["--glocal"] or call["--uniglocal"])
    multihit = not (call["--unilocal"] or call["--uniglocal"])
    mode = SearchMode(local, multihit, call["-L"]) if call["-p"] else None
    for profile in read_profiles(call["<hmmfile>"]):
        if call["-c"]:
            name, letters = consensus(profile)
            yield format_fasta(name, letters.upper())
        elif call["-C"]:
            yield format_fasta(*consensus(profile, call["--minl"], call["--minu"]))
        elif call["-a"]:
            yield format_stockholm(sampler.alignment(profile, count), one_block=False)
        else:
            yield from (format_fasta(*sample) for sample in sampler.sequences(profile, count, mode))


PROGRAM = Program(
    "hmmemit",
    "sample sequence(s) from a profile HMM",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[
        Group(
            "Output",
            Option("-o", "write here, not to standard output", OUTPUT),
            Option("-N", "samples from each profile", whole(1), "1", excludes=("-c", "-C")),
            Option("--seed", "seed for sampling; 0 draws a new one in each run", whole(0), "0"),
        ),
        Group(
            "In place of plain samples of the core model",
            Option("-a", "the samples as a Stockholm alignment", excludes=_KINDS),
            Option("-c", "the likeliest residue of each node", excludes=_KINDS),
            Option("-C", "the same, with its case set by --minl and --minu", excludes=_KINDS),
            Option("-p", "samples of what a search looks for: domains between random flanks", excludes=_KINDS),
        ),
        Group(
            "With -p",
            Option("-L", "the mean length of all flanks together", whole(0), "400", requires=("-p",)),
            *(Option(flag, text, excludes=tuple(_MODES), requires=("-p",)) for flag, text in _MODES.items()),
        ),
        Group(
            "With -C",
            Option("--minl", "write x or n for a residue less likely than X", FRACTION, "0.0", requires=("-C",)),
            Option("--minu", "write a capital for one at least as likely as X", FRACTION, "0.0", requires=("-C",)),
        ),
    ],
    run=_emit,
)
