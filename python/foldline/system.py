"""A model, with values for its parameters."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from . import _core
from ._fields import Array, Fields
from ._words import Path
from .errors import InputError


class System:
    """A model. It never changes: `changed` gives another, and an analysis takes `set`, `box` and `init` of its own."""

    def __init__(self, handle: _core.System) -> None:
        if not isinstance(handle, _core.System):
            raise TypeError("a System comes from System.open or System.from_text")
        self._handle = handle

    @classmethod
    def open(cls, name_or_path: Path) -> "System":
        """Opens a bundled system by its name, or a .ron or XPPAUT .ode file by its path."""
        return cls(_core.System.open(name_or_path))

    @classmethod
    def from_text(cls, text: str) -> "System":
        """Reads the text of a .ron or an .ode file."""
        return cls(_core.System.from_text(text))

    @cached_property
    def _fields(self) -> Fields:
        return Fields(self.to_dict())

    @property
    def name(self) -> str:
        """The name that the file gives, or else the file's own."""
        return str(self._fields.name)

    @property
    def source(self) -> str:
        """The text of the file."""
        return str(json.loads(self._handle.snapshot())["system"]["source"])

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return {own.name: own.value for own in self._fields.parameters}

    @property
    def states(self) -> list[str]:
        """The names of the states, in order."""
        return [own.name for own in self._fields.states]

    def changed(
        self,
        set: Mapping[str, float] | None = None,
        *,
        box: Mapping[str, tuple[float, float]] | None = None,
        init: Mapping[str, float] | None = None,
    ) -> "System":
        """The same model with other values of parameters, bounds of states or initial values."""
        bounds = [(name, low, high) for name, (low, high) in dict(box or {}).items()]
        return System(self._handle.changed(list(dict(set or {}).items()), bounds, list(dict(init or {}).items())))

    def rates(self, state: Sequence[float] | Mapping[str, float] | Array) -> Array:
        """The time derivatives at a state, at time 0. Each call compiles the equations anew."""
        import numpy as np

        if isinstance(state, Mapping):
            if missing := [name for name in self.states if name not in state]:
                raise InputError(f"the state has no value of `{missing[0]}`")
            state = [state[name] for name in self.states]
        return np.array(self._handle.rates([float(value) for value in state]))

    def to_dict(self) -> dict[str, Any]:
        """All that `foldline show --json` prints."""
        return dict(json.loads(self._handle.json()))

    def to_ron(self) -> str:
        """The text of a .ron file with the same equations, and the current values."""
        return self._handle.ron()

    def __str__(self) -> str:
        return self._handle.describe()

    def __repr__(self) -> str:
        return f"<foldline.System {self.name}: {len(self.states)} states, {len(self.parameters)} parameters>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._handle.snapshot() == other._handle.snapshot()

    def __hash__(self) -> int:
        return hash(self._handle.snapshot())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._handle.snapshot(),)


def _restored(snapshot: str) -> System:
    return System(_core.System.from_snapshot(snapshot))


def systems() -> list[str]:
    """The names of the bundled systems."""
    return _core.System.bundled()
