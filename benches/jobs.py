"""Times whole jobs: beside a smaller job, beside an earlier release, or in units of one statsmodels score.

Usage, from the project's root and with its wheel installed: python benches/jobs.py PART...
It needs GNU time, and reads real data from the folder that HJMKIT_DATA names. HJMKIT_RAGGED may name one more
CSV file with gaps.
"""

import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import ROUNDS, TARGET, command, compare, frame, main, saved, seconds, six_states

# isort: split
import numpy as np
import pandas as pd

DATA = os.environ.get("HJMKIT_DATA", "")
SVENSSON = f"{DATA}/other/us_gsw_svensson_params.csv"
DAILY = f"{DATA}/events/us_nominal_gsw_daily.csv"


def in_turns(name: str, line: str, peer: str, other: str) -> None:
    """The ratio is how many times as long the `other` command takes."""
    compare(name, peer, functools.partial(command, other, 2), functools.partial(command, line, 2))


def daily() -> None:
    # As large as the Federal Reserve's download: its month ends, joined by straight lines and a little noise.
    months = pd.DataFrame(json.loads(command(f"data {SVENSSON} --maturities 1y..30y/1y", 2)[2])["yields"], dtype=float)
    days = pd.bdate_range("1961-06-30", periods=21 * len(months) - 20, name="date")
    large = months.set_axis(21 * months.index).reindex(range(len(days))).interpolate(limit_area="inside")
    steps = np.random.default_rng(0).normal(0, 5e-4, len(days)).cumsum()
    large = 100 * large.add(steps - np.interp(large.index, large.index[::21], steps[::21]), axis=0)
    large.set_axis(days).set_axis([f"{j}y" for j in range(1, 31)], axis=1).round(4).to_csv(TARGET / "tmp/days.csv")
    for file in (DAILY, f"{DATA}/events/ea_ecb_aaa_daily.csv", f"{TARGET}/tmp/days.csv"):
        in_turns(f"{Path(file).name}, month ends", f"forecast {file} --frequency monthly", "days", f"forecast {file}")


def maturities() -> None:
    for few, many in (("10m..10y/10m", "1m..10y/1m"), ("1y..10y/1y", "3m..25y/3m"), ("10m..30y/10m", "1m..30y/1m")):
        line = f"fit {SVENSSON} --from 1986 --maturities"
        in_turns(f"a default fit of {few}", f"{line} {few}", many, f"{line} {many}")


def built(commit: str) -> str:
    """The command of a release, with the profile that its wheel had."""
    folder = TARGET / "releases" / commit
    if not (folder / "Cargo.toml").exists():
        folder.mkdir(parents=True)
        subprocess.run(
            ["tar", "-x", "-C", folder], input=subprocess.check_output(["git", "archive", commit]), check=True
        )
    subprocess.run(["cargo", "build", "--quiet", "--release", "--target-dir", "target"], cwd=folder, check=True)
    return str(folder / "target/release/hjmkit")


def beside(commit: str, name: str, line: str) -> None:
    earlier = built(commit)
    compare(name, commit, functools.partial(command, line, 2, earlier), functools.partial(command, line, 2))


def bounded() -> None:
    beside("83f153a", "a bounded fit", f"fit {DATA}/clean/us_krippner.csv --lower-bound 0.125%")


def bounded_draws() -> None:
    data = (
        f"{SVENSSON} --maturities 3m,6m,1y,2y,4y,7y,10y --from 1990 --to 2025-06 --survey {DATA}/other/us_spf_mean.csv"
    )
    command(f"fit {data} --lower-bound 0% -o {TARGET}/tmp/bounded.json", 2, built("83f153a"))
    beside("83f153a", "400 draws with a bound and surveys", f"premia {TARGET}/tmp/bounded.json {data} --draws 400")


def stored_draws() -> None:
    fit = TARGET / "tmp/drawn.json"
    command(f"fit {DAILY} --frequency monthly --draws 2000 -o {fit}", 2, built("83f153a"))
    beside("83f153a", "premia of 2,000 stored draws on days", f"premia {fit} {DAILY}")
    path = "--given 1y@1m..25y/1m=3% --given 10y@1m..25y/1m=4%"
    print(
        f"600 conditions with those draws: {command(f'forecast {fit} {DAILY} --frequency monthly {path}', 2)[0]:.1f} s"
    )


def briefing() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for k, data in enumerate((f"{SVENSSON} --from 1990", DAILY)):
            line = f"brief {data} --survey {DATA}/other/us_spf_mean.csv --dir {folder}/{k} --workbook {folder}/b.xlsx"
            command(line, 2)
            in_turns(f"the update of a briefing on {Path(data).name}", line, "its estimation", f"{line} --refit")


def inflation() -> None:
    line = f"fit {SVENSSON} --maturities 3m,6m,1y,2y,4y,7y,10y --from 1990 --to 2018-09"
    line += f" --survey {DATA}/other/us_spf_mean.csv"
    real = f"--real {DATA}/inflation/us_tips_gsw_month_end.csv --real-maturities 5y,7y,10y"
    real += f" --price-index {DATA}/inflation/us_cpi.csv --survey {DATA}/inflation/us_spf_cpi_mean.csv"
    in_turns("a nominal fit with surveys", line, "with a real curve", f"{line} {real}")


def country() -> None:
    beside("a599b9a", "the study of one country", f"study {DATA}/clean/wright_de.csv --maturities 1y..10y/1y")


PATHS = """
import resource, sys, time, hjmkit
fit = hjmkit.load(sys.argv[1])
fit.simulate(paths=1)
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
frame = fit.simulate(paths=20_000)
elapsed, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(elapsed, 1024 * (peak - before) / frame.memory_usage().sum())
"""


def paths() -> None:
    fit, ratios = TARGET / "tmp/paths.json", []
    command(f"fit {DAILY} --frequency monthly -o {fit}", 2)
    for _ in range(ROUNDS):
        # GNU time starts Python from a small process, so that its peak memory is its own.
        printed = subprocess.check_output(
            ["time", "--output=/dev/null", sys.executable, "-W", "ignore", "-c", PATHS, fit]
        )
        (elapsed, memory), whole = (
            map(float, printed.split()),
            command(f"simulate {fit} --paths 20000 -o /dev/null", 2)[0],
        )
        ratios.append((elapsed, elapsed / whole, memory))
    elapsed, share, memory = np.median(ratios, axis=0)
    print(
        f"simulate from Python: {elapsed:.2f} s, {share:.2f} times the command's, {memory:.2f} times its result's memory"
    )


def in_units(line: str, threads: int) -> tuple[float, str]:
    """Runs a command, and prints its time in units of one statsmodels score, timed before and after."""
    model, parameters = six_states()
    before = seconds(lambda: model.score(parameters))
    elapsed, memory, output = command(line, threads)
    unit = (before + seconds(lambda: model.score(parameters))) / 2
    print(f"{line}: {threads} thread(s), {elapsed:.1f} s, {elapsed / unit:.0f} units of {unit:.3f} s, {memory:.0f} MB")
    return elapsed, output


def posterior() -> None:
    folder, fit = DATA, TARGET / "tmp/us.json"
    data = f"{folder}/other/us_gsw_svensson_params.csv --maturities 3m,6m,1y,2y,4y,7y,10y --from 1990 --to 2025-06"
    for flags in ("", f"--survey {folder}/other/us_spf_mean.csv"):
        command(f"fit {data} {flags} -o {fit}", 2)
        print(json.loads(in_units(f"premia {fit} {data} {flags} --draws 2000", 2)[1])["bands"]["convergence"])


def preset() -> None:
    for country in ("us", "de", "nz"):
        line = f"fit {DATA}/clean/wright_{country}.csv --maturities 1y..10y/1y --blocks 2,2,2"
        plain, own = (command(f"{line} --factors 3 {flags}", 2)[0] for flags in ("", "--preset forecast"))
        print(f"{country}: a six-state fit takes {own:.1f} s with the preset, {own / plain:.2f} times the default's")


def gaps() -> None:
    def fit(yields: pd.DataFrame) -> tuple[float, float, str]:
        yields.to_csv(TARGET / "tmp/yields.csv")
        return command(f"fit {TARGET}/tmp/yields.csv", 2)

    folder = Path(DATA)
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


def paper_study(flags: str) -> str:
    return f"study examples/studies/li-ye-yu.toml --data-dir {DATA}/clean {flags}"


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
    main(
        [
            daily,
            maturities,
            bounded,
            bounded_draws,
            stored_draws,
            briefing,
            inflation,
            country,
            paths,
            posterior,
            preset,
            gaps,
            simulation,
            threads,
            study,
            rolling,
        ]
    )
