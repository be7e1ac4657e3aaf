"""Runs esl-shuffle, which shuffles sequences or alignments, or makes up random sequences."""

from collections.abc import Iterator

from hmmer_mpi.easel.sequences import fasta_texts, read_verbatim
from hmmer_mpi.easel.shuffle import Method, Shuffler
from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.alignments.msafile import format_alignment, guess_alignment_alphabet, read_alignment_records
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.records.alphabet import RNA
from hmmer_mpi.formats.registry import format_names
from hmmer_mpi.formats.sequences.fasta import format_block
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.program import Call

_METHODS: dict[str, Method] = {"-d": "pairs", "-w": "windows", "-0": "composition", "-1": "neighbours", "-r": "reverse"}


def run(call: Call) -> None:
    if call["-G"] and (call["<seqfile>"] or not call["-L"]):
        raise UsageError("-G takes no <seqfile>, and needs an -L above 0.")
    if not call["-G"] and not call["<seqfile>"]:
        raise UsageError("Missing argument '<seqfile>'.")
    make = _new_sequences if call["-G"] else _alignments if call["-A"] else _sequences
    with open_output(call["-o"]) as output:
        for text in make(call, Shuffler(call["--seed"], call["-N"])):
            output.write(text)


def _new_sequences(call: Call, shuffler: Shuffler) -> Iterator[str | bytes | memoryview]:
    return fasta_texts(shuffler.new_sequences(asserted_alphabet(call) or RNA, call["-L"]))


def _sequences(call: Call, shuffler: Shuffler) -> Iterator[str | bytes | memoryview]:
    method: Method = next((method for flag, method in _METHODS.items() if call[flag]), "words")
    blocks = read_verbatim(call["<seqfile>"], call["--informat"])
    return map(format_block, shuffler.sequences(blocks, method, call["-k"] or call["-w"] or 1, call["-L"] or 0))


def _alignments(call: Call, shuffler: Shuffler) -> Iterator[str | bytes | memoryview]:
    alphabet, writable = None, format_names("alignments", writable=True)
    for record in read_alignment_records(call["<seqfile>"], call["--informat"]):
        if not (alphabet := alphabet or guess_alignment_alphabet(record.parse())):
            raise InputError(record.source, "cannot tell whether this is protein, DNA or RNA", record.first_line)
        alignment, format = record.parse(alphabet), record.format if record.format in writable else "afa"
        for each in shuffler.alignments(
            alignment, alphabet, "bootstrap" if call["-b"] else "within columns" if call["-v"] else "columns"
        ):
            yield format_alignment(each, format)
