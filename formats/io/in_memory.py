"""Lets input that a caller holds in memory take the place of a file."""

from collections.abc import Callable, Iterator
from typing import Any, Self


class InMemory(str):
    """Stands for input in memory.

    As a string it is its name in messages, so it passes through every layer as a path does. The function that would
    open the file calls `read` instead, once, for what it would have parsed.
    """

    read: Callable[..., Iterator[Any]]

    def __new__(cls, name: str, read: Callable[..., Iterator[Any]]) -> Self:
        self = super().__new__(cls, name)
        self.read = read
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles as a plain string, so that only the name goes to another rank."""
        return str, (str(self),)
