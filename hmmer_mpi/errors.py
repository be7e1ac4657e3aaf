"""Failures that are the user's to fix. Any other exception is a bug of ours."""

FAILED = 1  # the exit status of a command that meets one


class HmmerMpiError(Exception):
    """An expected failure, whose message says where, what, and what to do."""


class InputError(HmmerMpiError):
    """A file that cannot be read as what it should be."""

    def __init__(self, source: str, cause: str, line: int | None = None) -> None:
        super().__init__(source, cause, line)
        self.source, self.cause, self.line = source, cause, line

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


class InputWarning(UserWarning):
    """Input that was read, though it is odd enough for the user to hear of it."""


class BuildError(HmmerMpiError):
    """An alignment or sequence that gives no model. The caller knows its file and line."""


class UsageError(Exception):
    """Options that make no sense, alone or together. The API raises a ValueError in its place."""


class EarlyExit(Exception):
    """Ends a command with a status, when all that there is to say has been said."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status
