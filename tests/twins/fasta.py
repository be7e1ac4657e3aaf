"""FASTA read one byte at a time."""

from hmmer_mpi.kernels.io.fasta_parser import ILLEGAL_CHARACTER, NO_NAME, OK

SPACES, DIGITS = b" \t\n\v\f", b"0123456789"


def scan_fasta(text, alphabet, continues):
    """Returns the status, the position of the fault, the records, and the positions of the dropped bytes."""
    records, dropped, i = [(bytearray(), b"", b"")] * continues, [], 0
    while i < len(text):
        byte, end = text[i], i + 1
        if byte == ord(">"):
            end = text.index(b"\n", i)
            header = text[i + 1 : end].lstrip(b" \t")
            name = header[: next((n for n, each in enumerate(header) if each in SPACES), len(header))]
            if not name:
                return NO_NAME, i, records, dropped
            records.append((bytearray(), name, header[len(name) :].lstrip(b" \t").partition(b"\1")[0]))
        elif byte in SPACES:
            pass
        elif records and byte in b"-._~":
            dropped.append(i)
        elif records and byte in DIGITS:
            while text[end] in DIGITS:
                end += 1
            if text[i - 1] not in SPACES or text[end] not in SPACES:
                dropped += range(i, end)
        elif records and alphabet.codes[byte] < alphabet.Kp:
            records[-1][0].append(alphabet.codes[byte])
        else:
            return ILLEGAL_CHARACTER, i, records, dropped
        i = end
    return OK, 0, records, dropped
