"""The record types that a journal may hold. The layer that defines a type registers it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class RecordType(NamedTuple):
    name: str
    fields: tuple[str, ...]
    make: Callable[..., Any]


BY_NAME: dict[str, RecordType] = {}
BY_TYPE: dict[type[Any], RecordType] = {}


def register_record(
    name: str, type: type[Any], fields: Sequence[str] | None = None, make: Callable[..., Any] | None = None
) -> None:
    """Allow a type whose `fields` are attributes, and keywords of `make` or of the type itself.

    A named tuple or a dataclass knows its own fields. The name and the fields' names are stored: after a
    change to them, old records count as missing.
    """
    if name in BY_NAME and type not in BY_TYPE:
        raise ValueError(f"two record types are called {name}")
    fields = fields or getattr(type, "_fields", None) or type.__dataclass_fields__
    BY_NAME[name] = BY_TYPE[type] = RecordType(name, tuple(fields), make or type)
