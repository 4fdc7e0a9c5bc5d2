"""Exceptions, warnings, signals, threads and pickles."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import foldline

ENDLESS = {"system": "four_population_b", "count": 10**6}


@pytest.mark.parametrize(
    ("call", "kind", "line"),
    [
        (lambda: foldline.diagram("lcc"), ValueError, "diagram lcc"),
        (lambda: foldline.diagram("lc", par=("P", 1, 0)), ValueError, "diagram lc --par P=1:0"),
        (lambda: foldline.diagram("lc", set={"p": 1}), ValueError, "diagram lc --set p=1"),
        (lambda: foldline.trials("rate_1d", count=-1), ValueError, "trials rate_1d -n -1"),
        (lambda: foldline.diagram("none.ode"), FileNotFoundError, "diagram none.ode"),
        (lambda: foldline.diagram("bad.ode"), foldline.SourceError, "diagram bad.ode"),
        (lambda: foldline.prc("rate_1d"), foldline.AnalysisError, "prc rate_1d"),
        (lambda: foldline.diagram("lc").save("d.eps"), ValueError, "diagram lc -o d.eps"),
    ],
)
def test_an_exception_has_the_commands_message(call, kind, line, command):
    Path("bad.ode").write_text("par a=1\nx'=a+*x\n")
    with pytest.raises(kind) as raised:
        call()
    assert isinstance(raised.value, foldline.Error) and command(line).stderr.startswith(f"error: {raised.value}")
    copy = pickle.loads(pickle.dumps(raised.value))
    assert str(copy) == str(raised.value) and getattr(copy, "line", 2) == 2


def test_bad_arguments_only_raise():
    nested = "x'=" + "(" * 100_000 + "x" + ")" * 100_000
    values = [
        float("nan"),
        float("inf"),
        -1,
        10**30,
        "",
        "--help",
        "\0",
        "\ud800",
        b"x",
        [],
        [[]],
        {},
        {1: 2},
        object(),
    ]
    values += [(1, 2, 3, 4), ("P", 0), {"P": None}, {"v": (0,)}, True, 1j, nested]
    found, refused = foldline.equilibria("lc"), 0
    calls = [foldline.diagram, foldline.System.open, foldline.System.from_text, foldline.load, foldline.rerun]
    calls += [foldline.overlay, found.save, found.plot, foldline.System.open("lc").changed, foldline.System]
    for name in ["par", "y", "set", "box", "seed", "threads", "freeze", "doublings", "ansatz"]:
        calls.append(lambda value, name=name: foldline.diagram("rate_1d", **{name: value}))
    for name in ["size", "xlim", "font_size", "colour"]:
        calls.append(lambda value, name=name: found.to_svg(**{name: value}))
    for call in calls:
        for value in values:
            try:
                call(value)
            except (foldline.InputError, foldline.FileError, TypeError, ValueError, OverflowError):
                refused += 1
    assert refused > 0.85 * len(calls) * len(values)


def test_a_partial_result_warns_at_the_callers_line():
    with pytest.warns(foldline.PartialResultWarning, match="time limit") as caught:
        found = foldline.trials(**ENDLESS, time_limit=0.2)
    assert found.partial and caught[0].filename == __file__
    found.save("cut.json")
    with pytest.warns(foldline.PartialResultWarning):
        foldline.Trials.load("cut.json")


def test_ctrl_c_interrupts_while_other_threads_run():
    # The timer's thread needs the interpreter's lock to send the signal.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        foldline.trials(**ENDLESS)
    assert not foldline.equilibria("lc").partial


def test_systems_and_results_pickle_with_their_tables_and_changes():
    Path("m.ode").write_text("par p=0\ntable f f.tab\nx'=f(p)-x")
    Path("f.tab").write_text("2\n0\n1\n1\n5\n")
    system = foldline.System.open("m.ode").changed({"p": 0.5}, box={"x": (0, 9)})
    Path("f.tab").unlink()
    copy = pickle.loads(pickle.dumps(system))
    found = pickle.loads(pickle.dumps(foldline.equilibria(copy)))
    assert copy == system and list(found.box.x) == [0, 9] and type(found) is foldline.Equilibria
    assert pickle.loads(pickle.dumps(found.equilibria))[0].state.x == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_workers_compute_after_the_parent_has(method):
    systems = [foldline.System.open("two_population").changed({"E": E}) for E in (0, 0.1)]
    here = [foldline.diagram(system) for system in systems]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(foldline.diagram, systems).get(timeout=120) == here


def test_matplotlib_and_pandas_are_optional():
    script = """
import sys
sys.modules.update(matplotlib=None, pandas=None)
import foldline
found = foldline.diagram("rate_1d")
found.save("d.pdf"), found.to_table()
for method in found.plot, found.to_pandas:
    try:
        method()
    except ImportError as error:
        print(error)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "plot needs matplotlib" in printed and "to_pandas needs pandas" in printed


def test_the_command_has_its_statuses_and_can_start_itself(command):
    assert [command(line).returncode for line in ["diagram lc", "prc rate_1d", "diagram", "--version"]] == [0, 1, 2, 0]
    assert command("--version").stdout.split() == ["foldline", foldline.__version__]
    assert command("reproduce wilson_cowan --dir here").returncode == 0 and Path("here/wilson_cowan.md").exists()
