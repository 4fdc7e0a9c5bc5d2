"""The functions against closed forms, and against the command."""

import doctest
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foldline
from foldline import _core

CUBIC = "par r=0\nx'=r+x-x^3"
CALLS = {
    "diagram two_population --par mu0=-50:50 --set E=0.1 --box S1=0:0.5 --seed 3": lambda: foldline.diagram(
        "two_population", par=("mu0", -50, 50), set={"E": 0.1}, box={"S1": (0, 0.5)}, seed=3
    ),
    "diagram wilson_cowan --cycles --orbit 1.25 --orbit 1.5": lambda: foldline.diagram(
        "wilson_cowan", cycles=np.True_, orbit=np.array([1.25, 1.5]), threads=1
    ),
    "diagram lc --par P=0:1 --par2 C=0:1": lambda: foldline.diagram("lc", par=("P", 0, 1), par2=("C", (0, 1))),
    "equilibria lc --freeze u=pi/20": lambda: foldline.equilibria("lc", freeze={"u": "pi/20"}),
    "portrait lc --basins --overlay P=0.2 --start v=0.1,u=0 --flow arrows": lambda: foldline.portrait(
        "lc", basins=True, overlay=("P", 0.2), start={"v": 0.1, "u": 0}, flow="arrows"
    ),
    "simulate lc --pulse P=0.2@1:3 --step C=0.5@4 --time 20 --y -v": lambda: foldline.simulate(
        "lc", pulse=("P", 0.2, 1, 3), step=[("C", 0.5, 4)], time=20, y="-v"
    ),
    "simulate spiking_bistable --time 50": lambda: foldline.simulate("spiking_bistable", time=50),
    "trials two_population -n 50": lambda: foldline.trials("two_population", count=np.int64(50)),
    "sweep two_population --grid E=0,0.1 --grid mu0=20,30 -n 20": lambda: foldline.sweep(
        "two_population", grid={"E": np.linspace(0, 0.1, 2), "mu0": [20, 30]}, count=20
    ),
    "basins rate_1d --set theta=0.45 -n 5 --noise-scale 1": lambda: foldline.basins(
        "rate_1d", set={"theta": 0.45}, count=5, noise_scale=1
    ),
    "attractors two_population -n 50": lambda: foldline.attractors("two_population", count=50),
    "prc lc --set P=0.4": lambda: foldline.prc("lc", set={"P": 0.4}),
    "curves four_population_b --x I=0.25:0.6 --y phiE(I)": lambda: foldline.curves(
        "four_population_b", x=("I", 0.25, 0.6), y=["phiE(I)"]
    ),
    "bump predict ring_rate": lambda: foldline.bump_predict("ring_rate"),
    "bump fit ring_rate --target g1=44,g_sigma=0.6 --free w0,w1=0:50": lambda: foldline.bump_fit(
        "ring_rate", target={"g1": 44, "g_sigma": 0.6}, free=["w0", ("w1", 0, 50)]
    ),
}


@pytest.mark.parametrize("line", CALLS)
def test_a_call_gives_what_the_command_gives(line, command):
    found = CALLS[line]()
    assert found.to_dict() == json.loads(command(f"{line} --json -o own.csv").stdout)
    assert list(found.to_pandas().shape) == list(pd.read_csv("own.csv").shape)
    assert found._repr_svg_().startswith("<svg") and found.system.name in repr(found)
    found.save("own.json")
    assert foldline.load("own.json") == found == foldline.rerun(found)
    axes = found.plot()
    axes.figure.savefig("own.pdf")
    assert axes.has_data()


@pytest.mark.parametrize("name", sorted({re.match(r"bump \w+|\w+", line)[0] for line in CALLS}))
def test_every_option_of_a_command_is_a_keyword(name):
    function = getattr(foldline, name.replace(" ", "_"))
    options = [(own.replace("-", "_"), is_figure) for own, is_figure in _core.option_names(name.split())]
    # A result has methods for these.
    analysis = {own for own, is_figure in options if not is_figure} - {"output", "json", "save"}
    assert analysis == set(inspect.signature(function).parameters) - {"system"} and function.__doc__
    assert {own for own, is_figure in options if is_figure} == set(foldline.FigureOptions.__annotations__)


def test_a_diagram_has_attributes_and_arrays():
    found = foldline.diagram(foldline.System.from_text(CUBIC), par=("r", -1, 1), box={"x": (-2, 2)}, set={})
    first, [branch] = found.special_points[0], found.branches
    assert (first.kind, first.label, first.period) == ("fold", "F1", None)
    assert first.par == pytest.approx(-2 / 27**0.5, abs=1e-10) and first.state.x == first.state["x"] == first.y
    x = branch.state["x"]
    assert branch.par.dtype == float and np.allclose(branch.par, x**3 - x) and branch.points[0].par == branch.par[0]
    assert np.array_equal(branch.stable, x**2 > 1 / 3 + 1e-6) and np.isnan(branch.period).all()
    assert np.array_equal(found.to_table()["x"], x) and found.to_pandas().stable.dtype == bool
    assert found.orbits == [] and found.regions is None and dict(found.parameters) == {"r": 0}
    with pytest.raises(AttributeError, match="no field 'parr'"):
        _ = branch.parr


def test_a_model_is_a_name_a_path_a_text_or_a_result():
    Path("-a=b.ode").write_text(CUBIC)
    for model in ["-a=b.ode", Path("-a=b.ode"), CUBIC, "x'=x-x^3", foldline.System.open("-a=b.ode")]:
        assert np.allclose(foldline.equilibria(model).equilibria.state.x, [-1, 0, 1])
    found = foldline.diagram(CUBIC + "\ny'=-y", par=("r", -1, 1))
    assert foldline.portrait(found, at="F2").parameters.r == found.special_points[1].par
    system = foldline.System.open("lc").changed({"P": 0.3}, init={"v": 0.5})
    assert system.parameters["P"] == 0.3 and system.states == ["v", "u"] and "lc" in foldline.systems()
    assert foldline.System.from_text(system.source).name == "lc" and "v'" in str(system)
    assert foldline.System.from_text(CUBIC).rates({"x": 2}) == [-6]
    assert foldline.simulate(system, time=1).series.v[0] == 0.5


def test_results_are_combined():
    options = {"grid": {"E": [0, 0.1, 0.2]}, "count": 20}
    whole = foldline.sweep("two_population", **options)
    assert foldline.merge(foldline.sweep("two_population", shard=(k, 2), **options) for k in range(2)) == whole
    assert list(whole.options.grids[0].values) == [0, 0.1, 0.2]
    assert foldline.compare([whole, foldline.sweep("four_population_b", **options)]).plot().has_data()
    diagrams = [foldline.diagram("rate_1d", set={"a": a}) for a in (6, 10)]
    assert foldline.overlay(diagrams).labels == ["a = 6", "a = 10"]
    assert foldline.overlay(diagrams[:1], label=["alone"]).plot().has_data()


def test_a_fit_gives_its_system():
    fit = foldline.bump_fit("ring_rate", target={"g1": 44, "g_sigma": 0.6})
    assert foldline.bump_predict(fit.fitted_system()).bump.g1 == pytest.approx(44, rel=1e-4)
    fit.save_system("fitted.ron")
    assert Path("fitted.ron").read_text().startswith("// A ring")


def test_the_examples_in_the_docstring_and_in_the_manual_run():
    assert doctest.testmod(foldline) == (0, 3)
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})  # noqa: S102
