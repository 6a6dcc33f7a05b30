"""Times hjmkit beside statsmodels, QuantLib and pandas in one run, and checks that both give the same values.

Usage, from the project's root: python benches/compare.py [PART]...
The parts are likelihood, scaling, swaption and reader, which are the default; python, which needs the package; and
acm, bounded, calibration, posterior, companion, gaps, preset, simulation, threads, study and rolling. Those need GNU
time, and read real data from the folder that HJMKIT_DATA names. HJMKIT_RAGGED may name one more CSV file with gaps.
"""

import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from quantlib_peer import GRIDS, G2Market, g2_swaption
from statsmodels_peer import Array, Companion, Hjm

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", "target"))
ROUNDS = 5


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


def likelihood() -> None:
    for case in ("270", "gaps", "persistent", "persistent-gaps"):
        model, parameters = six_states(case)
        compare(f"likelihood-{case}", "statsmodels loglike", functools.partial(model.loglike, parameters))
        compare(f"gradient-{case}", "statsmodels score", functools.partial(model.score, parameters))


def scaling() -> None:
    for label, small, large in (
        ("dates", "270", "2700"),
        ("dates, with gaps,", "gaps", "gaps-2700"),
        ("maturities, with gaps,", "gaps-36", "gaps-360"),
    ):
        for name in ("likelihood", "gradient"):
            print(
                f"{name}: ten times the {label} take {ours(f'{name}-{large}') / ours(f'{name}-{small}'):.2f} times as long"
            )


def frame(case: str) -> pd.DataFrame:
    """The panel of a benchmark, in percent."""
    ours(f"likelihood-{case}")
    panel = saved(f"tmp/panel-{case}.json")["panel"]
    columns = [f"{12 * years:.0f}m" for years in panel["maturities"]]
    return 100 * pd.DataFrame(panel["yields"], pd.to_datetime(panel["dates"]).rename("date"), columns, dtype=float)


def python() -> None:
    import hjmkit

    model, parameters = six_states()
    objective = hjmkit.load("benches/six_states.json").objective(frame("270"))
    point = objective.point
    assert abs(objective(point) - saved("tmp/panel-270.json")["log_likelihood"]) < 1e-6
    compare(
        "likelihood from Python", "statsmodels loglike", lambda: model.loglike(parameters), lambda: objective(point)
    )


def swaption() -> None:
    ours("swaption")
    exact = g2_swaption(0.04, 5, 15, 0.05, True, 9, 4000).NPV()
    own = abs(saved("tmp/swaption.json")["price"] / exact - 1)
    assert own < 1e-6
    # The peer gets the cheapest setting that is as accurate, as far as its own root search allows.
    for intervals, width in ((intervals, width) for intervals in range(16, 2000, 4) for width in (5, 6, 7, 8)):
        option = g2_swaption(0.04, 5, 15, 0.05, True, width, intervals)
        if (other := abs(option.NPV() / exact - 1)) <= max(own, 1e-8):
            break
    compare("swaption", f"QuantLib G2SwaptionEngine({width}, {intervals})", option.recalculate)
    print(f"swaption: relative errors against QuantLib with 4,000 intervals: hjmkit {own:.1e}, timed peer {other:.1e}")


def calibration() -> None:
    for name, (day, chosen) in GRIDS.items():
        files = f"{os.environ['HJMKIT_DATA']}/options/{day}"
        flags = " ".join(f"--{flag.replace('_', '-')} {value}" for flag, value in chosen.items())
        line = f"calibrate {files}_swaptions.csv --curve {files}_curve.csv g2 --period 1y {flags}"
        found, curve = json.loads(command(line, 1)[2]), pd.read_csv(f"{files}_curve.csv", index_col=0).iloc[-1]
        yields = {float(label[:-1]) / (12 if label[-1] == "m" else 1): rate / 100 for label, rate in curve.items()}
        quotes = [(own["expiry"], own["tenor"], own["market"]) for own in found["quotes"]]
        market = G2Market(yields, quotes)
        for count in (1, 2):
            whole = functools.partial(command, line, count)
            compare(f"grid {name}, the command on {count} thread(s)", "QuantLib's one run", market.calibrated, whole)
        errors = np.array(market.volatilities(market.calibrated(), 7, 200)) - np.array(quotes)[:, 2]
        print(f"grid {name}: RMSE {1e4 * found['rmse']:.3f}, and QuantLib's {1e4 * np.sqrt(np.mean(errors**2)):.3f}")


def reader() -> None:
    compare("read-17000", "pandas.read_csv", lambda: pd.read_csv(TARGET / "tmp/daily-17000.csv", index_col=0))
    print(f"read: ten times the rows take {ours('read-170000') / ours('read-17000'):.2f} times as long")


def command(line: str, threads: int) -> tuple[float, float, str]:
    """The seconds, the peak megabytes and the output of the command."""
    program()  # Cargo builds the command with the benchmarks.
    # GNU time starts the command from a small process. The peak memory of a child of ours would begin at ours.
    arguments = ["time", "--format=%M", f"{TARGET}/release/hjmkit", *line.split(), "--format", "json"]
    environment, start = os.environ | {"RAYON_NUM_THREADS": str(threads)}, time.perf_counter()
    done = subprocess.run(arguments, capture_output=True, check=True, text=True, env=environment)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024, done.stdout


def companion() -> None:
    file = f"{os.environ['HJMKIT_DATA']}/clean/us_famabliss_1952_2019.csv"
    line = f"fit {file} --from 1965 --to 2003 --model companion --starts 1"
    model = Companion(pd.read_csv(file, index_col=0).loc["1965":"2004"].to_numpy() / 100)
    warnings.simplefilter("ignore")

    def search() -> Array:
        options = {"method": "bfgs", "maxiter": 2000, "optim_complex_step": False, "return_params": True, "disp": 0}
        return np.asarray(model.fit(model.paper_start(), **options))

    compare("companion", "statsmodels fit", search)
    found, reached = search(), json.loads(command(line, 1)[2])
    model.ssm.tolerance = 0
    assert abs(model.loglike(model.pack(reached["parameters"])) - reached["log_likelihood"]) < 1e-4
    whole = statistics.median(command(line, 1)[0] for _ in range(21))
    print(f"companion: hjmkit reaches {reached['log_likelihood']:.3f}, and statsmodels {model.loglike(found):.3f}")
    print(f"companion: the whole command, with its standard errors, takes {1e3 * whole:.1f} ms")


def acm() -> None:
    from pyacm import NominalACM

    ours("acm")
    inputs = saved("tmp/acm.json")
    panel, bonds = inputs["panel"], [6, *range(12, 121, 12)]
    curve = pd.DataFrame(panel["yields"], pd.to_datetime(panel["dates"]) + pd.offsets.MonthEnd(0), range(1, 121))

    def premia() -> Array:
        return np.asarray(NominalACM(curve.asfreq("ME"), n_factors=5, selected_maturities=bonds).tp[120])

    compare("acm", "pyacm", premia)
    gap = np.abs(premia() - np.ravel(inputs["term_premium"])).max()
    print(f"acm: the 10-year premia differ by {1e4 * gap:.1e} basis points at most")
    assert gap < 1e-8


def bounded() -> None:
    for bound in ("0.125%", "estimate"):
        in_units(f"fit {os.environ['HJMKIT_DATA']}/clean/us_krippner.csv --lower-bound {bound}", 2)


def posterior() -> None:
    folder, fit = os.environ["HJMKIT_DATA"], TARGET / "tmp/us.json"
    data = f"{folder}/other/us_gsw_svensson_params.csv --maturities 3m,6m,1y,2y,4y,7y,10y --from 1990 --to 2025-06"
    for flags in ("", f"--survey {folder}/other/us_spf_mean.csv"):
        command(f"fit {data} {flags} -o {fit}", 2)
        print(json.loads(in_units(f"premia {fit} {data} {flags} --draws 2000", 2)[1])["bands"]["convergence"])


def preset() -> None:
    for country in ("us", "de", "nz"):
        line = f"fit {os.environ['HJMKIT_DATA']}/clean/wright_{country}.csv --maturities 1y..10y/1y --blocks 2,2,2"
        plain, own = (command(f"{line} --factors 3 {flags}", 2)[0] for flags in ("", "--preset forecast"))
        print(f"{country}: a six-state fit takes {own:.1f} s with the preset, {own / plain:.2f} times the default's")


def gaps() -> None:
    def fit(yields: pd.DataFrame) -> tuple[float, float, str]:
        yields.to_csv(TARGET / "tmp/yields.csv")
        return command(f"fit {TARGET}/tmp/yields.csv", 2)

    folder = Path(os.environ["HJMKIT_DATA"])
    us = pd.read_csv(folder / "clean/wright_us.csv", index_col=0)[[f"{year}y" for year in range(1, 11)]]
    pairs = {"3% of the US cells missing": (us.mask(np.random.default_rng(0).random(us.shape) < 0.03), us)}
    if os.environ.get("HJMKIT_RAGGED"):
        ragged = pd.read_csv(os.environ["HJMKIT_RAGGED"], index_col=0)
        pairs["HJMKIT_RAGGED"] = (ragged, ragged.interpolate(axis=1).interpolate(limit_direction="both"))
    for name, (holed, whole) in pairs.items():
        ratio = statistics.median(fit(holed)[0] / fit(whole)[0] for _ in range(ROUNDS))
        print(f"{name}: a default fit takes {ratio:.1f} times as long as without the gaps")
    elapsed, memory, _ = fit(frame("gaps-large"))
    print(f"700 dates by 360 maturities, with gaps: a default fit takes {elapsed:.1f} s and {memory:.0f} MB")


def in_units(line: str, threads: int) -> tuple[float, str]:
    """Runs a command, and prints its time in units of one statsmodels score, timed before and after."""
    model, parameters = six_states()
    before = seconds(lambda: model.score(parameters))
    elapsed, memory, output = command(line, threads)
    unit = (before + seconds(lambda: model.score(parameters))) / 2
    print(f"{line}: {threads} thread(s), {elapsed:.1f} s, {elapsed / unit:.0f} units of {unit:.3f} s, {memory:.0f} MB")
    return elapsed, output


def paper_study(flags: str) -> str:
    return f"study examples/studies/li-ye-yu.toml --data-dir {os.environ['HJMKIT_DATA']}/clean {flags}"


def simulation() -> None:
    in_units("monte-carlo examples/studies/radwanski-table-1.json --dates 758", 2)


def threads() -> None:
    (one, first), (two, second) = (in_units(paper_study("--max-states 4"), count) for count in (1, 2))
    assert first == second
    print(f"two threads are {one / two:.2f} times as fast as one, with identical results")


def study() -> None:
    for seed in range(3):
        (TARGET / f"tmp/study-{seed}.json").write_text(in_units(paper_study(f"--seed {seed}"), 2)[1])
    runs = [
        [fit for sample in saved(f"tmp/study-{seed}.json")["samples"] for fit in sample["models"]] for seed in range(3)
    ]
    gaps = np.ptp([[fit["log_likelihood"] for fit in run] for run in runs], axis=0)
    print(f"three seeds agree within 1 in {sum(gaps < 1)} of {len(gaps)} fits; the largest gap is {gaps.max():.1f}")


def rolling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (TARGET / "tmp/rolling.json").write_text(
            in_units(paper_study(f"--rolling --no-benchmarks --dir {folder}"), 2)[1]
        )


if __name__ == "__main__":
    default = (likelihood, scaling, swaption, reader)
    others = (
        python,
        acm,
        bounded,
        calibration,
        posterior,
        companion,
        gaps,
        preset,
        simulation,
        threads,
        study,
        rolling,
    )
    parts = {part.__name__: part for part in (*default, *others)}
    for chosen in sys.argv[1:] or list(parts)[: len(default)]:
        parts[chosen]()
