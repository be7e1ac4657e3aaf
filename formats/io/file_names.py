"""Handles the names of files as text. The command line reads these, so this module imports nothing."""

STANDARD_INPUT = ("-", "/dev/stdin")
STANDARD_OUTPUT = ("-", "/dev/stdout")
COMPRESSION_SUFFIX = r"\.(?:gz|bgz|bz2|xz|zst)"  # a regular expression


def names_a_stream(path: str) -> bool:
    """Returns whether a path is standard input or an inherited descriptor, beside which no other file can lie."""
    return path in STANDARD_INPUT or path.startswith("/dev/fd/")


def one_line(text: str) -> str:
    """Escapes line breaks, so that one in a path cannot end the comment or the message that shows it."""
    return text.replace("\n", r"\n").replace("\r", r"\r")
