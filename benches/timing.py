"""Timing hjmkit and a peer in turns."""

import functools
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from statsmodels_peer import Array, Hjm

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", "target"))
ROUNDS = int(os.environ.get("ROUNDS", "5"))
# The command of the installed wheel.
COMMAND = str(Path(sys.executable).with_name("hjmkit"))


def saved(name: str) -> Any:
    return json.loads((TARGET / name).read_text())


@functools.cache
def program() -> str:
    """The compiled benchmarks."""
    built = subprocess.check_output(["cargo", "bench", "--bench", "speed", "--no-run", "--message-format", "json"])
    files = (json.loads(line).get("executable") or "" for line in built.splitlines())
    return next(file for file in files if "speed-" in file)


def ours(name: str) -> float:
    """The median seconds of one criterion benchmark."""
    environment = os.environ | {"CRITERION_HOME": str(TARGET / "criterion")}
    subprocess.run([program(), "--bench", f"^{name}$"], check=True, capture_output=True, env=environment)
    return float(saved(f"criterion/{name}/new/estimates.json")["median"]["point_estimate"]) / 1e9


def seconds(work: Callable[[], object]) -> float:
    """The median over about a second of calls."""
    times: list[float] = []
    while sum(times) < 1 or (len(times) < 3 and sum(times) < 3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def compare(name: str, peer: str, work: Callable[[], object], call: Callable[[], object] | None = None) -> None:
    """The two sides take turns, so that a busy moment slows both. Ours is a benchmark, or else `call`."""
    own, other = np.array([(seconds(call) if call else ours(name), seconds(work)) for _ in range(ROUNDS)]).T
    ratios = other / own
    print(
        f"{name}: {1e3 * np.median(own):.4g} ms; {peer}: {1e3 * np.median(other):.4g} ms; "
        f"ratio {np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
    )


def six_states(case: str = "270") -> tuple[Hjm, Array]:
    ours(f"likelihood-{case}")
    inputs = saved(f"tmp/panel-{case}.json")
    yields, fit = np.array(inputs["panel"]["yields"], dtype=float), inputs["fit"]
    model = Hjm(yields, np.arange(1.0, 11), [2, 2, 2], 3, fit.get("persistent_errors"))
    parameters = model.pack(fit["parameters"])
    # By default statsmodels ends its covariance recursion early, which is faster and not exact.
    model.ssm.tolerance, usual = 0, model.ssm.tolerance
    assert abs(model.loglike(parameters) - inputs["log_likelihood"]) < 1e-3
    model.ssm.tolerance = usual
    return model, parameters


def frame(case: str) -> pd.DataFrame:
    """The panel of a benchmark, in percent."""
    ours(f"likelihood-{case}")
    panel = saved(f"tmp/panel-{case}.json")["panel"]
    columns = [f"{12 * years:.0f}m" for years in panel["maturities"]]
    return 100 * pd.DataFrame(panel["yields"], pd.to_datetime(panel["dates"]).rename("date"), columns, dtype=float)


def command(line: str, threads: int, executable: str = COMMAND) -> tuple[float, float, str]:
    """The seconds, the peak megabytes and the output of the command."""
    # GNU time starts the command from a small process. The peak memory of a child of ours would begin at ours.
    arguments = ["time", "--format=%M", executable, *line.split(), "--format", "json"]
    environment, start = os.environ | {"RAYON_NUM_THREADS": str(threads)}, time.perf_counter()
    done = subprocess.run(arguments, capture_output=True, check=True, text=True, env=environment)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024, done.stdout


def main(parts: Sequence[Callable[[], None]]) -> None:
    """Runs the parts that the command line names."""
    known = {part.__name__: part for part in parts}
    if not sys.argv[1:] or set(sys.argv[1:]) - set(known):
        sys.exit(f"name some of these parts: {' '.join(known)}")
    (TARGET / "tmp").mkdir(parents=True, exist_ok=True)
    for chosen in sys.argv[1:]:
        known[chosen]()
