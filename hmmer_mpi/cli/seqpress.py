"""seqpress: sequence files into one store."""

import click

from hmmer_mpi.cli.option import FORMAT, INPUT, OUTPUT, Group, Number, Option
from hmmer_mpi.cli.paths import check_paths
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.formats.file_names import one_line


def _press(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.formats.alphabet import ALPHABETS
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.formats.store_writer import press_sequences

    store = call["-o"]
    if store is None:
        raise click.UsageError("-o is needed, to name the store.")
    paths = [call["<seqfile...>"], *click.get_current_context().params["more"]]
    check_paths({f"input {number}": path for number, path in enumerate(paths, 1)}, {"-o": store})
    alphabet = next((alphabet for name, alphabet in ALPHABETS.items() if call[f"--{name}"]), None)
    pressed = press_sequences(paths, store, alphabet, call["--informat"], call["--db"])
    if store in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"):
        return
    with open_output(None) as summary:
        counts = f"{pressed.sequence_count:,} {pressed.alphabet.name} sequences, {pressed.residue_count:,} residues"
        summary.write(f"{one_line(store)}: {counts}\n")
        if pressed.Z is not None:
            summary.write(f"Z = {pressed.Z:,}\n")
        for number, Z in enumerate(pressed.databases, 1):
            summary.write(f"--db {number}: Z = {Z:,}\n")


PROGRAM = Program(
    "seqpress",
    "pack sequence files into one store, which searches need not parse",
    arguments=[Option("<seqfile...>", "one or more sequence files; - reads standard input", INPUT)],
    groups=[
        Group("Output", Option("-o", "write the store to OUT (required)", OUTPUT)),
        Group(
            "Input",
            Option("--amino", "the sequences are protein", excludes=("--dna", "--rna")),
            Option("--dna", "the sequences are DNA", excludes=("--rna",)),
            Option("--rna", "the sequences are RNA"),
            Option("--informat", "read the files as FORMAT", FORMAT),
            Option("--db", "keep only database N of an hmmpgmd file, with its own Z", Number(int, at_least=1)),
        ),
    ],
    run=_press,
)
PROGRAM.params.append(click.Argument(["more"], nargs=-1))
