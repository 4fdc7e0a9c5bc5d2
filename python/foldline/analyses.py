"""The analyses. Each keyword is the command's option of that name, and goes through the command's own code.

All take a `System`, a bundled name, a path, a model's text or an earlier result, and these keywords:

    set         other values of parameters, as {"E": 0.1}
    box         other ranges of states, as {"x": (-2, 2)}
    seed        of all random choices; it gives the same result on any number of threads
    threads     one for each core by default
    time_limit  in seconds, after which the result is partial

A number may be a formula, such as "pi/20". `foldline COMMAND --help` describes every option.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar, cast

from . import _core
from ._words import Box, Frozen, Number, Path, Range, Values, Varied, each, words
from .errors import InputError
from .kinds import (
    Activity,
    Attractors,
    Basins,
    BumpFit,
    BumpPrediction,
    Comparison,
    Curves,
    Diagram,
    Equilibria,
    OverlaidDiagrams,
    PhaseResponse,
    Portrait,
    Sweep,
    TimeCourse,
    Trials,
)
from .result import Result
from .system import System

Model: TypeAlias = System | Result | Path
Change: TypeAlias = tuple[str, Number] | tuple[str, Number, Number] | tuple[str, Number, Number, Number]
R = TypeVar("R", bound=Result)


def _compute(kind: type[R], command: list[str], arguments: dict[str, Any]) -> R:
    options = dict(arguments)
    model = options.pop("system")
    # No file's name holds a line break or an equation.
    if isinstance(model, str) and ("\n" in model or ("=" in model and not os.path.exists(model))):
        model = System.from_text(model)
    if not isinstance(model, System | Result | str | os.PathLike):
        raise TypeError(f"a System, a name, a path or a model's text is needed, not {model!r:.60}")
    system = model._handle if isinstance(model, System) else None
    result = model._handle if isinstance(model, Result) else None
    name = "system" if isinstance(model, System | Result) else os.fsdecode(model)
    return kind._of(_core.compute([*command, *words(options), "--", name], system, result), 3)


def diagram(
    system: Model,
    *,
    par: Varied | None = None,
    par2: Varied | None = None,
    y: str | None = None,
    cycles: bool = False,
    period: str | None = None,
    trajectory: bool = False,
    time: Number | None = None,
    doublings: int | None = None,
    entering: bool = False,
    cycle_effort: float | None = None,
    orbit: Number | Iterable[Number] | None = None,
    prove: bool = False,
    proof_effort: float | None = None,
    ansatz: bool = False,
    simulate: bool = False,
    at: Iterable[Number] | None = None,
    count: int | None = None,
    freeze: Frozen | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Diagram:
    """Traces every branch of equilibria against a parameter, and locates the bifurcations.

    `par` is a name or (name, low, high); a state's name gives the fast subsystem. `par2` makes it a plane of two
    parameters. `y` is the vertical axis. `cycles` adds the periodic orbits, and `orbit` exports those at some values.
    `prove` tries to prove that no branch of equilibria is missing.
    """
    return _compute(Diagram, ["diagram"], locals())


def equilibria(
    system: Model,
    *,
    proof_effort: float | None = None,
    freeze: Frozen | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Equilibria:
    """Finds every equilibrium in the box, with its eigenvalues, and tries to prove the list complete.

    `freeze` holds states fixed, `at_time` holds time, and `init` sets conserved totals.
    """
    return _compute(Equilibria, ["equilibria"], locals())


def portrait(
    system: Model,
    *,
    at: str | None = None,
    x: str | None = None,
    y: str | None = None,
    freeze: Frozen | None = None,
    freeze_others: bool = False,
    basins: bool = False,
    resolution: int | None = None,
    flow: Literal["streamlines", "arrows", "none"] | None = None,
    start: Values | Sequence[Values] | None = None,
    trials: int | None = None,
    time: Number | None = None,
    overlay: tuple[str, Number] | Values | None = None,
    proof_effort: float | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Portrait:
    """Computes a phase portrait in the states `x` and `y`: nullclines, equilibria, manifolds, cycles and basins.

    `start` adds trajectories. With a diagram in place of the system, `at` takes the parameter of a point such as "F1".
    """
    return _compute(Portrait, ["portrait"], locals())


def simulate(
    system: Model,
    *,
    time: Number | None = None,
    init: Values | None = None,
    rest: bool = False,
    step: Change | Sequence[Change] | None = None,
    pulse: Change | Sequence[Change] | None = None,
    y: str | Sequence[str] | None = None,
    sample: Number | None = None,
    noise: bool = False,
    dt: Number | None = None,
    noise_scale: Number | None = None,
    protocol: str | None = None,
    rates: bool = False,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> TimeCourse | Activity:
    """Integrates from the initial state, or runs a spiking network.

    A `step` is (parameter, value, start), and a `pulse` is (parameter, value, start, end).
    """
    return cast(TimeCourse | Activity, _compute(Result, ["simulate"], locals()))


def trials(
    system: Model,
    *,
    count: int | None = None,
    protocol: str | None = None,
    time: Number | None = None,
    until: str | None = None,
    dt: Number | None = None,
    noise_scale: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Trials:
    """Runs `count` noisy trials, and gives their statistics with standard errors.

    They follow a `protocol` of the file, or else run for a `time` or `until` a condition holds.
    """
    return _compute(Trials, ["trials"], locals())


def sweep(
    system: Model,
    *,
    grid: Mapping[str, Iterable[Number] | str] | None = None,
    line: bool = False,
    statistic: str | Sequence[str] | None = None,
    best: str | None = None,
    lowest: bool = False,
    against: Mapping[str, Iterable[Number]] | None = None,
    shard: tuple[int, int] | None = None,
    count: int | None = None,
    protocol: str | None = None,
    time: Number | None = None,
    until: str | None = None,
    dt: Number | None = None,
    noise_scale: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Sweep:
    """Runs noisy trials over a `grid` of one or two parameters, each with its list of values.

    `shard=(i, n)` computes one share, for `merge` to join. Unlike the command, this keeps no journal.
    """
    return _compute(Sweep, ["sweep"], locals())


def basins(
    system: Model,
    *,
    count: int | None = None,
    resolution: int | None = None,
    x: str | None = None,
    y: str | None = None,
    time: Number | None = None,
    dt: Number | None = None,
    noise_scale: Number | Iterable[Number] | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Basins:
    """Predicts basins of attraction without noise, and tests them against noisy trials.

    There are `count` trials from each start, at each `noise_scale`.
    """
    return _compute(Basins, ["basins"], locals())


def attractors(
    system: Model,
    *,
    count: int | None = None,
    x: str | None = None,
    y: str | None = None,
    freeze: Frozen | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Attractors:
    """Finds the attractors of the full system, and the share of the box that reaches each.

    It follows `count` random starts. `x` and `y` are the states of the figure.
    """
    return _compute(Attractors, ["attractors"], locals())


def prc(
    system: Model,
    *,
    freeze: Frozen | None = None,
    at_time: Number | None = None,
    init: Values | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> PhaseResponse:
    """Computes the phase response curve of the stable cycle that the initial state reaches.

    It raises `AnalysisError` if there is none.
    """
    return _compute(PhaseResponse, ["prc"], locals())


def curves(
    system: Model,
    *,
    x: Varied,
    y: str | Sequence[str],
    x_label: str | None = None,
    y_label: str | None = None,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Curves:
    """Evaluates formulas of the system, such as its f-I curves.

    `x` is (name, low, high), for a state, a parameter or a new name that the formulas `y` use.
    """
    return _compute(Curves, ["curves"], locals())


def bump_predict(
    system: Model,
    *,
    simulate: bool = False,
    count: int | None = None,
    points: int | None = None,
    heights: Sequence[float] | None = None,
    between_units: bool = False,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> BumpPrediction:
    """Finds a ring's bumps and their stability.

    `simulate` runs the spiking ring too, in `count` trials.
    """
    return _compute(BumpPrediction, ["bump", "predict"], locals())


def bump_fit(
    system: Model,
    *,
    target: Values | None = None,
    profile: Path | None = None,
    angles: Literal["degrees", "radians"] | None = None,
    columns: tuple[str | int, str | int] | None = None,
    free: Sequence[Varied] | Mapping[str, Range | None] | None = None,
    basal: Number | None = None,
    simulate: bool = False,
    count: int | None = None,
    points: int | None = None,
    heights: Sequence[float] | None = None,
    between_units: bool = False,
    set: Values | None = None,
    box: Box | None = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> BumpFit:
    """Finds values of the `free` parameters that give a ring a wanted bump.

    The `target` has some of g0, g1, g_sigma and g_r. A `profile` is a file of measured angles and rates.
    """
    return _compute(BumpFit, ["bump", "fit"], locals())


def rerun(result: R, *, threads: int | None = None, time_limit: float | None = None) -> R:
    """Computes a result again, from the model and the options that it holds."""
    spelled = words({"threads": threads, "time_limit": time_limit})
    [(_, handle)] = _named([result])
    return type(result)._of(_core.compute(["rerun", *spelled, "result"], None, handle), 2)


def overlay(diagrams: Iterable[Diagram], *, label: Sequence[str] = ()) -> OverlaidDiagrams:
    """Lays diagrams over one another. Without a `label` for each, the legend says what tells them apart."""
    named = _named(diagrams, Diagram)
    return OverlaidDiagrams._of(_core.combine(False, named, each(label), []), 2)


def compare(sweeps: Iterable[Sweep], *, statistic: str | Sequence[str] = ()) -> Comparison:
    """Sets the sweeps of several models beside the first."""
    return Comparison._of(_core.combine(False, _named(sweeps, Sweep), [], each(statistic)), 2)


def merge(shards: Iterable[Sweep]) -> Sweep:
    """Joins the shards of a sweep."""
    return Sweep._of(_core.combine(True, _named(shards, Sweep), [], []), 2)


def _named(results: Iterable[Result], kind: type[Result] = Result) -> list[tuple[str, _core.Found]]:
    named = []
    for number, result in enumerate(results, 1):
        if not isinstance(result, kind):
            raise TypeError(f"a {kind.__name__} is needed, not a {type(result).__name__}")
        named.append((f"result {number}", result._handle))
    if not named:
        raise InputError("there are no results to combine")
    return named
