"""Defines the failures that are the user's to fix. Any other exception is a bug of ours."""

FAILED = 1  # the exit status of a command that meets one


class HmmerMpiError(Exception):
    """Reports a failure that is not a bug, such as an unknown format, a failed write or a missing extra.

    Attributes
    ----------
    args : tuple
        As in any exception. `str(error)` is the message, which says where, what, and what to do.

    Examples
    --------
    >>> import hmmer_mpi
    >>> try:
    ...     hmmer_mpi.read_profiles("missing.hmm")
    ... except hmmer_mpi.HmmerMpiError as error:
    ...     print("missing.hmm" in str(error))
    True
    """


class InputError(HmmerMpiError):
    """Reports an input that cannot be read as what it should be.

    Attributes
    ----------
    source : str
        The name of the file, or a word in angle brackets for an input of objects.
    cause : str
        What is wrong with it.
    line : int or None
        The number of the line, counted from 1, if the fault lies on one.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("bad.fasta").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV%AAGLW\\n")
    >>> try:
    ...     list(hmmer_mpi.read_sequences("bad.fasta"))
    ... except hmmer_mpi.InputError as error:
    ...     print(error.source, error.line)
    bad.fasta 4
    """

    def __init__(self, source: str, cause: str, line: int | None = None) -> None:
        super().__init__(source, cause, line)
        self.source, self.cause, self.line = source, cause, line

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


class InputWarning(UserWarning):
    """Warns of input that was read, though it is odd enough for the user to hear of it.

    Attributes
    ----------
    args : tuple
        As in any warning. `str(warning)` is the message.

    Examples
    --------
    This makes odd input an error for the length of a block:

    >>> import warnings
    >>> import hmmer_mpi
    >>> with warnings.catch_warnings(action="error", category=hmmer_mpi.InputWarning):
    ...     profiles = list(hmmer_mpi.read_profiles("examples/profiles.hmm"))
    >>> len(profiles)
    5
    """


class BuildError(HmmerMpiError):
    """Reports an alignment or sequence that gives no model. The caller knows its file and line."""


class UsageError(Exception):
    """Reports options that make no sense, alone or together. The API raises a ValueError in its place."""


class EarlyExit(Exception):
    """Ends a command with a status, when all that there is to say has been said."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status
