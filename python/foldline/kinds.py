"""The kinds of result, with their main fields. The manual's page on each analysis lists the rest."""

from typing import Any, ClassVar

from ._fields import Array, Fields, Records
from ._words import Path
from .result import Result
from .system import System


class SpecialPoint(Fields):
    """A bifurcation. `label` is what the table and the figure call it, such as F1."""

    label: str
    kind: str
    par: float
    par2: float | None
    state: Fields
    y: float | None
    frequency: float | None
    period: float | None
    lyapunov: float | None
    criticality: str | None


class BranchPoint(Fields):
    """A solution on a branch. On a cycle, `y` is the greatest value and `y_min` the least."""

    par: float
    par2: float | None
    state: Fields
    y: float | None
    y_min: float | None
    stable: bool
    unstable_directions: int
    special: int | None
    period: float | None
    multipliers: Array | None
    criticality: str | None


class Branch(Fields):
    """A curve of solutions. Each field of its points is an array here, and `state["x"]` is one for a state."""

    _parts: ClassVar = {"points": BranchPoint}

    kind: str
    points: Records[BranchPoint]
    ends: Records[Fields]
    par: Array
    y: Array
    state: Fields

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in self._data:
            return super().__getattr__(name)
        return getattr(self.points, name)


class Equilibrium(Fields):
    """An equilibrium. `eigenvalues` has a row of real and imaginary part for each."""

    state: Fields
    stable: bool
    type: str
    eigenvalues: Array


class Diagram(Result, command="diagram"):
    """Every branch and special point over the range of a parameter, or in the plane of two."""

    _parts: ClassVar = {"branches": Branch, "special_points": SpecialPoint}

    branches: Records[Branch]
    special_points: Records[SpecialPoint]
    orbits: Records[Fields]
    audit: Fields
    regions: Fields | None
    completeness: str | None
    unproved: Records[Fields]

    def _data(self) -> dict[str, Any]:
        data = self.to_dict()
        for point, label in zip(data["special_points"], self._handle.labels(), strict=True):
            point["label"] = label
        return data


class OverlaidDiagrams(Result, command="overlay"):
    """Diagrams on one pair of axes."""

    labels: list[str]


class Equilibria(Result, command="equilibria"):
    """The equilibria in the box. `completeness` says whether the list is proved."""

    _parts: ClassVar = {"equilibria": Equilibrium}

    equilibria: Records[Equilibrium]
    completeness: str


class Portrait(Result, command="portrait"):
    """A phase portrait."""

    _parts: ClassVar = {"equilibria": Equilibrium}

    equilibria: Records[Equilibrium]
    nullclines: Fields
    manifolds: Records[Fields]
    cycles: Records[Fields]
    trajectories: Records[Fields]
    basins: Fields | None


class TimeCourse(Result, command="simulate"):
    """One trajectory. `series` has an array for each state and output, along `time`."""

    time: Array
    series: Fields
    events: Records[Fields]


class Activity(Result, command="simulate_network"):
    """One run of a spiking network."""

    time: Array
    pools: Fields


class Trials(Result, command="trials"):
    """Noisy trials. Each of the `statistics` has a `value` and its standard error `se`."""

    statistics: Fields
    outcomes: Records[Fields]
    trials: Fields


class Sweep(Result, command="sweep"):
    """The statistics of trials over a grid."""

    cells: Records[Fields]
    best: Records[Fields]


class Comparison(Result, command="compare"):
    """The sweeps of several models, side by side."""

    models: Records[Fields]


class Basins(Result, command="basins"):
    """Basins without noise, against noisy trials."""

    outcomes: Records[Fields]
    agreement: Records[Fields]


class Attractors(Result, command="attractors"):
    """The attractors, each with its share of the box."""

    attractors: Records[Fields]


class PhaseResponse(Result, command="prc"):
    """A phase response curve. `response` has an array for each state, along `phase`."""

    period: float
    phase: Array
    response: Fields


class Curves(Result, command="curves"):
    """Formulas along one variable."""

    x: Array
    series: Fields


class BumpPrediction(Result, command="bump predict"):
    """The bumps of a ring."""

    bump: Fields | None
    stable: bool
    solutions: Records[Fields]


class BumpFit(Result, command="bump fit"):
    """Values of parameters that give a ring a wanted bump."""

    reached: bool
    fitted: Fields
    bump: Fields
    stable: bool
    rmse: float

    def fitted_system(self) -> System:
        """The system with the fitted values."""
        return self.open_system().changed(self.fitted)

    def save_system(self, path: Path) -> None:
        """Writes the system's file with the fitted values, and its comments."""
        self._handle.save_system(path)
