"""Spells keyword arguments as the words of a command line, which the command's own parser then checks."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

Number: TypeAlias = float | str
"""A number, or a formula such as "pi/20"."""
Range: TypeAlias = tuple[Number, Number] | Sequence[Number]
Varied: TypeAlias = str | tuple[str, Number, Number] | tuple[str, Range]
"""A parameter's name, with or without the two ends of its range."""
Values: TypeAlias = Mapping[str, Number]
Box: TypeAlias = Mapping[str, Range]
Frozen: TypeAlias = str | Sequence[str] | Mapping[str, Number | None]
"""States to hold, at the values given or else at their initial ones."""
Path: TypeAlias = str | os.PathLike[str]

Speller: TypeAlias = Callable[[Any], list[str]]
"""Gives an option's value for each time that the option is repeated."""


def scalar(value: object) -> str:
    """A number with all of its digits, or a text as it is."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(float(value))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise TypeError(f"a number or a string is needed, not {value!r:.60}")


def items(value: Any) -> list[Any]:
    """The members of a list, a tuple or an array. Anything else is a list of one."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return list(value) if is_many else [value]


def joined(separator: str, value: Any) -> str:
    return separator.join(map(scalar, items(value)))


def each(value: Any) -> list[str]:
    return [scalar(item) for item in items(value)]


def named(separator: str) -> Speller:
    """NAME=VALUE for each entry of a dictionary. A name without a value stands alone."""

    def spell(value: Any) -> list[str]:
        if not isinstance(value, Mapping):
            return [varied(item)[0] for item in items(value)]
        return [scalar(name) + ("" if own is None else "=" + joined(separator, own)) for name, own in value.items()]

    return spell


def varied(value: Any) -> list[str]:
    """NAME=LO:HI from (name, low, high), or NAME=VALUE from a pair."""
    if isinstance(value, Mapping):
        return named(":")(value)
    name, *ends = items(value) or [None]
    return [scalar(name) + ("=" + ":".join(joined(":", end) for end in ends) if ends else "")]


def assignments(separator: str) -> Speller:
    def spell(value: Any) -> list[str]:
        if not isinstance(value, Mapping | str):
            raise TypeError(f"a dictionary is needed, not {value!r:.60}")
        return named(separator)(value)

    return spell


def starts(value: Any) -> list[str]:
    return [",".join(assignments(":")(start)) for start in items(value)]


def changes(value: Any) -> list[str]:
    """NAME=VALUE@START:END from (name, value, start, end), or from a list of those."""
    is_single = isinstance(value, tuple) and len(value) > 1 and not isinstance(value[1], tuple | list)
    spelled = []
    for change in [value] if is_single else items(value):
        parts = each(change)
        spelled.append("=".join(parts[:2]) + ("@" + ":".join(parts[2:]) if parts[2:] else ""))
    return spelled


def listed(separator: str) -> Speller:
    return lambda value: [joined(separator, value)]


SPELLERS: dict[str, Speller] = {
    "against": assignments(","),
    "at": listed(","),
    "box": assignments(":"),
    "columns": listed(","),
    "free": named(":"),
    "freeze": named(":"),
    "grid": assignments(","),
    "heights": listed(","),
    "init": assignments(":"),
    "overlay": varied,
    "par": varied,
    "par2": varied,
    "pulse": changes,
    "set": assignments(":"),
    "shard": listed("/"),
    "size": listed("x"),
    "start": starts,
    "step": changes,
    "target": assignments(":"),
    "x": varied,
    "xlim": listed(":"),
    "ylim": listed(":"),
}


def words(options: Mapping[str, Any]) -> list[str]:
    """The options as on a command line. Those that are None or False are left out."""
    spelled = []
    for name, value in options.items():
        if value is None or value is False:
            continue
        option = "--" + name.replace("_", "-")
        # NumPy's truth values are no instances of bool.
        if value is True or type(value).__name__ in ("bool", "bool_"):
            spelled += [option] if value else []
            continue
        try:
            # With an equals sign, no value can be taken for another option.
            spelled += [f"{option}={own}" for own in SPELLERS.get(name, each)(value)]
        except TypeError as error:
            raise TypeError(f"{name}: {error}") from None
    return spelled
