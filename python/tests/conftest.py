"""The sample, a fit, and the command that the package installs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import hjmkit
import matplotlib
import pytest

matplotlib.use("agg")
SAMPLE = Path(__file__).parents[2] / "examples/data/us_mcculloch_kwon.csv"


@pytest.fixture(scope="session")
def yields():
    return hjmkit.sample_data()


@pytest.fixture(scope="session")
def fit(yields):
    return hjmkit.fit(yields, blocks=[1, 1], factors=2)


@pytest.fixture
def command(tmp_path, fit, monkeypatch):
    """Runs a command line in a folder with yields.csv and fit.json, and returns its JSON."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "yields.csv")
    fit.save("fit.json")

    def run(line):
        program = shutil.which("hjmkit", path=Path(sys.executable).parent)
        return json.loads(subprocess.check_output([program, *line.split(), "--format", "json"]))

    return run
