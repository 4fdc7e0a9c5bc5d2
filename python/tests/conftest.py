import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def command():
    """Runs the installed `foldline`, with nothing else on the path: no Rust, and no other foldline."""
    folder = Path(sys.executable).parent

    def run(line):
        words = [folder / "foldline", *line.split()]
        return subprocess.run(words, capture_output=True, text=True, env={"PATH": str(folder)}, check=False)

    return run
