"""hmmalign: sequences to one alignment along a profile."""

from hmmer_mpi.cli import build_groups, groups
from hmmer_mpi.cli.alignment_output import OUTFORMAT
from hmmer_mpi.cli.held_warnings import warning_comment
from hmmer_mpi.cli.option import FORMAT, INPUT, OUTPUT, Group, Option
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.formats.file_names import STANDARD_OUTPUT


def _align(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.building import asserted_alphabet
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.formats.msafile import format_alignment
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.hmmalign import align_sequences, read_only_profile

    def lead(runner: Runner) -> None:
        with open_output(call["-o"]) as output:
            profile = read_only_profile(call["<hmmfile>"], asserted_alphabet(call))
            alignment = align_sequences(
                profile,
                call["<seqfile>"],
                runner,
                format=call["--informat"],
                trim=call["--trim"],
                mapali=call["--mapali"],
            )
            if alignment is not None:
                output.write(format_alignment(alignment, call["--outformat"]))
        if call["-o"] not in (None, *STANDARD_OUTPUT) and (comment := warning_comment()):
            with open_output(None) as output:
                output.write(comment)

    run_in_parallel(call, lead)


PROGRAM = Program(
    "hmmalign",
    "align sequences to a profile HMM",
    arguments=[
        Option("<hmmfile>", "one profile; - reads standard input", INPUT),
        Option("<seqfile>", "the sequences; - reads standard input", INPUT),
    ],
    groups=[
        Group(
            "Output",
            Option("-o", "write the alignment here, not to standard output", OUTPUT),
            OUTFORMAT,
            Option("--trim", "leave out the residues before and after the profile"),
            Option("--allcol", "give every node a column, as is always done"),
        ),
        Group(
            "Input",
            Option("--mapali", "start with the rows of FILE, which the profile was built from", INPUT),
            Option("--informat", "read the sequences as FORMAT", FORMAT),
        ),
        Group("Alphabet, if the profile's is to be checked", *build_groups.ALPHABET.options),
        Group("Memory", groups.MEMORY),
        groups.PARALLEL,
    ],
    run=_align,
)
