"""A result's JSON as objects with attributes, and its lists of numbers as NumPy arrays."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[np.float64]
else:
    # NumPy is imported when it is first needed, so that the command starts without it.
    Array = Any

T = TypeVar("T")


class Fields(Mapping[str, Any]):
    """An object of the JSON. `fields.name` and `fields["name"]` are the same, and `dict(fields)` works.

    A field that a subclass declares, and that this one lacks, is None.
    """

    _parts: ClassVar[Mapping[str, type["Fields"]]] = {}
    """The classes of the objects in some of its fields."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._converted: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._converted:
            self._converted[name] = convert(self._data[name], self._parts.get(name, Fields))
        return self._converted[name]

    def __getattribute__(self, name: str) -> Any:
        # A grid's `values` and a state called `get` come before the methods of a mapping.
        if name in ("values", "items", "get") and name in self._data:
            return self[name]
        return super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self._data:
                return self[name]
            if any(name in getattr(own, "__annotations__", {}) for own in type(self).__mro__):
                return None
        raise AttributeError(f"{type(self).__name__} has no field {name!r}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __eq__(self, other: object) -> bool:
        return bool(self._data == (other._data if isinstance(other, Fields) else other))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data,)

    def __repr__(self) -> str:
        def brief(value: Any) -> str:
            return f"<{len(value)} items>" if isinstance(value, list | dict) and len(repr(value)) > 80 else repr(value)

        return f"{type(self).__name__}({', '.join(f'{name}={brief(own)}' for name, own in self._data.items())})"


class Records(list[T]):
    """A list of objects. `records.name` gathers that field from all of them, as an array if it is a number."""

    def __getattr__(self, name: str) -> Any:
        rows = [own._data for own in self if isinstance(own, Fields)]
        if name.startswith("_") or (rows and not any(name in row for row in rows) and not hasattr(self[0], name)):
            raise AttributeError(f"these records have no field {name!r}")
        return gathered([row.get(name) for row in rows])


def gathered(column: list[Any]) -> Any:
    """One field of many objects. States give an array for each variable."""
    import numpy as np

    if column and all(isinstance(own, dict) for own in column):
        return Fields({name: [own.get(name) for own in column] for name in column[0]})
    return convert(column, Fields) if column else np.empty(0)


def convert(value: Any, kind: type[Fields]) -> Any:
    """A list of numbers, or of rows of one length, becomes an array, with NaN for null."""
    if isinstance(value, dict):
        return kind(value)
    if not isinstance(value, list):
        return value
    if all(isinstance(own, dict) for own in value):
        return Records(kind(own) for own in value)
    is_table = all(isinstance(row, list) and len(row) == len(value[0]) > 0 for row in value)
    types = {type(own) for row in value for own in row} if is_table else set(map(type, value))
    if not types <= {int, float, bool, type(None)}:
        return [convert(own, kind) for own in value]
    import numpy as np

    return np.array(value, dtype=bool if types == {bool} else None if types == {int} else float)
