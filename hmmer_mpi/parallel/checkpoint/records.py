"""Lists the record types that a journal may hold. The layer that defines a type registers it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple


class RecordType(NamedTuple):
    name: str
    fields: dict[str, str]  # from the name in a journal to the attribute
    make: Callable[..., Any]


BY_NAME: dict[str, RecordType] = {}
BY_TYPE: dict[type[Any], RecordType] = {}


def register_record(
    name: str,
    type: type[Any],
    fields: Sequence[str] | None = None,
    make: Callable[..., Any] | None = None,
    stored_as: Mapping[str, str] | None = None,
) -> None:
    """Allow a type in journals. Its `fields` must be attributes, and keywords of `make` or of the type.

    A named tuple or a dataclass knows its own fields. The name and the fields' names are stored: after a
    change to them, old records count as missing. So a field that is renamed keeps its old name in `stored_as`.
    """
    if name in BY_NAME and type not in BY_TYPE:
        raise ValueError(f"two record types are called {name}")
    fields = fields or getattr(type, "_fields", None) or type.__dataclass_fields__
    stored = {(stored_as or {}).get(field, field): field for field in fields}
    BY_NAME[name] = BY_TYPE[type] = RecordType(name, stored, make or type)
