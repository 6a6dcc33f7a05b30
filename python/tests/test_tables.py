"""One table of each kind, written in random ordinary ways, gives its numbers or a refusal that names the cause."""

import csv
import datetime
import os
import random
import warnings
from dataclasses import dataclass

import hjmkit
import numpy as np
import openpyxl
import pandas as pd
import pytest

CASES = int(os.environ.get("TABLE_CASES", "60"))
DATES = [datetime.date(2019, 10, 31), datetime.date(2019, 11, 30), datetime.date(2019, 12, 31)]
DAY_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%b %d, %Y"]
UNITS = {"%": 100, "percent": 100, "bp": 10_000, "basis points": 10_000}
TIMES = [("{}m", "{}y"), ("{}M", "{}Y"), ("{} Mo", "{} Yr"), ("{} months", "{} years"), ("{}-month", "{}-year")]


@dataclass
class Rate:
    """A decimal, which is written in the unit of its table."""

    value: float


@dataclass
class Time:
    years: float


def rates(rng, count):
    return [Rate(round(0.02 + 0.002 * k + rng.uniform(0, 0.001), 5)) for k in range(count)]


def yields(rng):
    times, rows = [Time(t) for t in (0.25, 2, 7, 10)], [rates(rng, 4) for _ in DATES]
    expected = [[own.value for own in row] for row in rows]
    match rng.choice(["wide", "long", "across"]):
        case "wide":
            return [["Date", *times], *([day, *row] for day, row in zip(DATES, rows, strict=True))], expected
        case "long":
            cells = [[day, times[j], row[j]] for day, row in zip(DATES, rows, strict=True) for j in range(4)]
            return [["date", "maturity", "yield"], *cells], expected
    return [["maturity", *DATES], *([times[j], *(row[j] for row in rows)] for j in range(4))], expected


def curve(rng):
    years, values = [0.5, 1, 3, 10], rates(rng, 4)
    expected = [[own.value] for own in values]
    ends = [DATES[0] + datetime.timedelta(days=round(365.25 * own)) for own in years]
    match rng.choice(["down", "ends", "across"]):
        case "down":
            return [["Tenor", "Zero rate"], *([Time(t), y] for t, y in zip(years, values, strict=True))], expected
        case "ends":
            rows = ([Time(t), end, y] for t, end, y in zip(years, ends, values, strict=True))
            return [["Tenor", "End date", "Zero rate"], *rows], expected
    return [["Tenor", *map(Time, years)], ["Zero rate", *values]], expected


def quotes(rng):
    expiries, tenors = [0.5, 1, 5], [2, 10]
    grid = [[round(rng.uniform(80, 110), 1) for _ in tenors] for _ in expiries]
    expected = [[e, t, 0, grid[i][j]] for i, e in enumerate(expiries) for j, t in enumerate(tenors)]
    match rng.choice(["grid", "turned", "long"]):
        case "grid":
            corner = rng.choice(["Expiry", "Option tenor", "Tenor", "expiry\\tenor", ""])
            return [[corner, *map(Time, tenors)], *([Time(e), *grid[i]] for i, e in enumerate(expiries))], expected
        case "turned":
            rows = ([Time(t), *(row[j] for row in grid)] for j, t in enumerate(tenors))
            return [[rng.choice(["Swap tenor", "Tenor", "tenor\\expiry"]), *map(Time, expiries)], *rows], expected
    return [["Expiry", "Tenor", "Normal vol"], *([Time(e), Time(t), v] for e, t, _, v in expected)], expected


def volatilities(rng):
    years = [0.5, 1, 2, 5, 10]
    expected = [[round(1.2 - 0.05 * t + rng.uniform(0, 0.05), 3), round(0.1 + 0.03 * t, 3)] for t in years]
    times = years if rng.random() < 0.5 else [Time(t) for t in years]
    rows = [["Maturity", "vol 1", "vol 2"], *([t, *row] for t, row in zip(times, expected, strict=True))]
    return (rows if rng.random() < 0.7 else [list(row) for row in zip(*rows, strict=True)]), expected


def scenario(rng):
    horizons, rows = [0.5, 1, 2], [rates(rng, 2) for _ in range(3)]
    expected = [[h, own.value] for h, row in zip(horizons, rows, strict=True) for own in row]
    return [
        ["Horizon", Time(0.25), Time(10)],
        *([Time(h), *row] for h, row in zip(horizons, rows, strict=True)),
    ], expected


def dated(rng, names):
    rows = [[round(rng.uniform(2, 3), 2) for _ in names] for _ in DATES]
    if rng.random() < 0.3:
        cells = [[day, name, row[j]] for day, row in zip(DATES, rows, strict=True) for j, name in enumerate(names)]
        return [["date", "series", "value"], *cells], rows
    return [["Date", *names], *([day, *row] for day, row in zip(DATES, rows, strict=True))], rows


KINDS = {
    "yields": yields,
    "curve": curve,
    "quotes": quotes,
    "volatilities": volatilities,
    "scenario": scenario,
    "surveys": lambda rng: dated(rng, ["10y@6m", "3m@12m"]),
    "series": lambda rng: dated(rng, ["growth", "inflation"]),
}


def spelled(rng, rows, form):
    """The cells as text, numbers and dates, a title if the unit needs one, and the format of the rates."""
    (months, years), day = rng.choice(TIMES), rng.choice(DAY_FORMATS)
    has_rates = any(isinstance(cell, Rate) for row in rows for cell in row)
    unit = rng.choice(list(UNITS)) if form != "frame" else "%"
    where = rng.choice(["title", "cells", "none"] if unit in ("%", "bp") else ["title"])
    where = "title" if where == "none" and unit == "bp" else "cells" if where == "title" and form == "frame" else where
    keeps_dates = form != "text" and rng.random() < 0.7
    formatted = form == "workbook" and where == "cells" and unit == "%"

    def cell(own):
        if isinstance(own, Time):
            return months.format(round(12 * own.years)) if own.years < 1 else years.format(own.years)
        if isinstance(own, Rate):
            number = round(own.value * UNITS[unit], 6)
            return own if formatted else f"{number}{unit}" if where == "cells" else number
        if isinstance(own, datetime.date):
            return own if keeps_dates else own.strftime(day)
        return own.upper() if isinstance(own, str) and "@" not in own and rng.random() < 0.2 else own

    titles = [[f"All rates in {unit}"]] if has_rates and where == "title" else []
    return [[cell(own) for own in row] for row in rows], titles


def surrounded(rng, rows, titles):
    """With titles, empty rows, a margin, and a footer."""
    if rng.random() < 0.3:
        rows = [rows[0], *rng.sample(rows[1:], len(rows) - 1)]
    margin = [""] * rng.choice([0, 0, 1, 2])
    titles = [*rng.choice([[], [["Desk report"]], [["Market data"], ["Source", "our own desk"], []]]), *titles]
    footer = rng.choice([[], [[], ["Source: the central bank"]], [["Provisional."]]])
    return [*titles, *([*margin, *row] for row in rows), *footer]


def as_text(rng, rows, file):
    delimiter = rng.choice([",", ";", "\t", "|"])
    has_commas = delimiter == ";" and rng.random() < 0.7
    width = max(map(len, rows)) if rng.random() < 0.5 else 0

    def cell(own):
        is_number = isinstance(own, float) or (isinstance(own, str) and own.endswith(("%", "bp")))
        return str(own).replace(".", ",") if has_commas and is_number else own

    with open(file, "w", newline="", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])) as out:
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
        writer.writerows([*map(cell, row), *[""] * (width - len(row))] for row in rows)
    return file


def as_workbook(rng, rows, file):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("table", rng.choice([0, 1]))
    for i, row in enumerate(rows, rng.choice([1, 4])):
        for j, own in enumerate(row, 1):
            cell = sheet.cell(i, j, own.value if isinstance(own, Rate) else own if own != "" else None)
            if isinstance(own, Rate | float):
                cell.number_format = "0.00%" if isinstance(own, Rate) else rng.choice(["General", "0.00_%", '0.0"%"'])
    book.save(file)
    return rng.choice([str(file), f"{file}#table"])


def as_frame(rng, rows):
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    return frame.set_index(frame.columns[0]) if rng.random() < 0.5 else frame


def numbers(frame, kind):
    if kind == "quotes":
        return frame.sort_values(["expiry", "tenor"])
    if kind == "scenario":
        return frame.sort_values(["horizon", "subject"], ascending=[True, False])[["horizon", "value"]]
    return frame if kind in ("yields", "curve") else frame[sorted(frame, key=str.lower)]


@pytest.mark.parametrize("form", ["text", "workbook", "frame"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_gives_its_numbers_however_it_is_written(kind, form, tmp_path):
    refusals = []
    for seed in range(CASES):
        rng = random.Random(f"{kind} {form} {seed}")
        rows, expected = KINDS[kind](rng)
        rows, titles = spelled(rng, rows, form)
        rows = rows if form == "frame" else surrounded(rng, rows, titles)
        write = {"text": as_text, "workbook": as_workbook}.get(form)
        source = write(rng, rows, tmp_path / "t.dat") if write else as_frame(rng, rows)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = numbers(hjmkit.read(source, kind=kind), kind)
        except hjmkit.InputError as error:
            refusals.append((seed, rows, str(error)))
            continue
        assert found.shape == np.shape(expected), (seed, rows, found)
        np.testing.assert_allclose(found.to_numpy(float), expected, rtol=1e-12, err_msg=f"{seed}: {rows}")
    # None of these tables is in doubt, so none needs a refusal.
    assert refusals == []


def test_frames_are_read_as_their_files(fit, yields):
    tenors, vols = [1, 2, 3, 5, 7, 10], [1.2, 1.1, 1.0, 0.85, 0.7, 0.55]
    by_column = hjmkit.approximate(pd.DataFrame({"tenor": tenors, "vol": vols}), states=1)
    assert by_column.volatility == hjmkit.approximate(pd.Series(vols, index=tenors), states=1).volatility
    desk = pd.DataFrame({"Tenor": ["ON", "1Y", "5Y"], "Discount": [0.9999, 0.97, 0.85]})
    bond = hjmkit.price("bond", model="hull-white", set={"a": 0.05, "sigma": 0.01}, end=5, curve=desk)
    assert bond["price"].iloc[0] == pytest.approx(0.85, rel=1e-12)
    path = pd.DataFrame({"Horizon": ["6m", "12m"], "3M Shift (bp)": [25, 50]})
    typed = fit.forecast(yields, given=["3m@6m+=25bp", "3m@12m+=50bp"])
    pd.testing.assert_frame_equal(fit.forecast(yields, given=path), typed)


def test_a_column_of_text_is_named_as_in_a_file():
    frame = pd.DataFrame({"1y": [3.0, 3.1], "5y": [4.0, 4.1], "note": "a"}, index=pd.to_datetime(DATES[:2]))
    with pytest.warns(hjmkit.HjmkitWarning, match='left out.*"note"'):
        assert hjmkit.read(frame).shape == (2, 2)
