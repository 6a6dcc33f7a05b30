"""Times hjmkit beside statsmodels, QuantLib, pyacm and pandas in one run, and checks that both give the same values.

Usage, from the project's root and with its wheel installed: python benches/compare.py PART...
The parts acm, bonds, calibration and companion need GNU time, and read real data from the folder that HJMKIT_DATA names.
"""

import functools
import json
import os
import statistics
import warnings

from timing import TARGET, command, compare, frame, main, ours, saved, six_states

# isort: split
import numpy as np
import pandas as pd
from quantlib_peer import GRIDS, G2Market, bermudan, g2_swaption, svensson_fit
from statsmodels_peer import Array, Companion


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


def python() -> None:
    import hjmkit

    for case in ("270", "gaps"):
        (model, parameters), objective = six_states(case), hjmkit.load("benches/six_states.json").objective(frame(case))
        point = objective.point
        assert abs(objective(point) - saved(f"tmp/panel-{case}.json")["log_likelihood"]) < 1e-6
        for name, peer, own in (
            ("likelihood", model.loglike, objective.__call__),
            ("gradient", model.score, objective.value_and_gradient),
        ):
            theirs, mine = functools.partial(peer, parameters), functools.partial(own, point)
            compare(f"{name}-{case} from the wheel", f"statsmodels {peer.__name__}", theirs, mine)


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


def bermudans() -> None:
    # Per 100, from an independent backward induction. A coarse grid of the peer is far less accurate, and is timed too.
    for name, exact, grids in (
        ("hull-white", 4.552995, [(200, 200), (1600, 1600)]),
        ("g2", 4.154975, [(100, 50, 50), (400, 200, 200)]),
    ):
        for grid in grids:
            option = bermudan(*grid)
            compare(f"bermudan-{name}", f"QuantLib on {grid}", option.recalculate)
            own, other = (
                abs(100 * price - exact) for price in (saved(f"tmp/bermudan-{name}.json")[0]["price"], option.NPV())
            )
            print(f"bermudan-{name}: errors per 100: hjmkit {own:.1e}, QuantLib {other:.1e}")
            assert own < max(other, 1e-6)
    for name in ("hull-white", "g2", "three"):
        price, both = ours(f"bermudan-{name}"), ours(f"greeks-{name}")
        print(f"{name}: a price takes {1e3 * price:.3g} ms, and with all its Greeks {both / price:.2f} times as long")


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


def bonds() -> None:
    import hjmkit

    warnings.simplefilter("ignore")
    folder, file = f"{os.environ['HJMKIT_DATA']}/bonds", TARGET / "tmp/bonds.csv"
    crsp = pd.read_csv(f"{folder}/us_crsp_snapshots.csv").query("kind in ('note', 'bond') and issue <= date")
    crsp = crsp[(pd.to_datetime(crsp.maturity) - pd.to_datetime(crsp.date)).dt.days > 92]
    for date in ("2006-12-29", "2019-12-31", "2022-12-30"):
        crsp[crsp.date == date].to_csv(file, index=False)
        whole = functools.partial(command, f"curve {file} --market us --method svensson", 1)
        call = functools.partial(hjmkit.curve, file, market="us", method="svensson")
        for name, own in (("the command", whole), ("hjmkit.curve", call)):
            compare(f"Svensson on {date}, {name}", "QuantLib's fit", svensson_fit(crsp[crsp.date == date]), own)
    # Copies of two years, one after another, have as much work in each date.
    tips = pd.read_csv(f"{folder}/us_tips_month_end.csv", parse_dates=["date", "maturity", "issue"])
    some, times = tips[tips.date.dt.year.isin([2015, 2016])], []
    for copies in (1, 10):
        shifts = [pd.DateOffset(years=2 * k) for k in range(copies)]
        moved = [some.assign(date=some.date + by, maturity=some.maturity + by, issue=some.issue + by) for by in shifts]
        pd.concat(moved).to_csv(file, index=False)
        jobs = (f"curve {file} --market us --method svensson", f"fit {file} --market us")
        times.append([statistics.median(command(f"{job} --indexed", 2)[0] for _ in range(3)) for job in jobs])
    print(
        "TIPS: ten times the dates take {:.1f} times as long as curves, and {:.1f} as a model".format(
            *np.divide(times[1], times[0])
        )
    )
    for job in ("curve", "curve --method svensson", "fit"):
        print(f"TIPS, {job}: {command(f'{job} {folder}/us_tips_month_end.csv --market us', 2)[0]:.2f} s")


def reader() -> None:
    compare("read-17000", "pandas.read_csv", lambda: pd.read_csv(TARGET / "tmp/daily-17000.csv", index_col=0))
    print(f"read: ten times the rows take {ours('read-170000') / ours('read-17000'):.2f} times as long")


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


if __name__ == "__main__":
    main([likelihood, python, scaling, swaption, bermudans, reader, acm, calibration, companion, bonds])
