"""The files that the docs tell a user to download or to bring, made from the examples and the folder HJMKIT_DATA."""

import os
import shutil
from pathlib import Path

import pandas as pd

COPIES = {
    "feds200628.csv": "other/us_gsw_svensson_params.csv",
    "feds200805.csv": "inflation/us_tips_gsw_month_end.csv",
    "funds.csv": "other/us_fedfunds.csv",
    "daily.csv": "events/us_nominal_gsw_daily.csv",
    "treasury.csv": "raw/treasury_par_2023.csv",
}
G2 = '[volatility]\nfunctions = ["0.01*exp(-0.1*x)", "0.01*exp(-0.8*x)"]\n'


def stage(folder: Path) -> None:
    data = Path(os.environ["HJMKIT_DATA"]).resolve()
    shutil.copytree("examples", folder / "examples")
    (folder / "data").symlink_to(data)
    for name, source in COPIES.items():
        shutil.copyfile(data / source, folder / name)

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(data / name, index_col=0, parse_dates=True)

    read("other/us_spf_mean.csv").join(read("inflation/us_spf_cpi_mean.csv")).to_excel(folder / "meanLevel.xlsx")
    read("inflation/us_cpi.csv").cpi_u_nsa.rename("CPIAUCNS").to_csv(folder / "CPIAUCNS.csv")
    economy = read("other/us_jps_bauer_rudebusch.csv")
    economy[["growth", "inflation"]].to_csv(folder / "macro.csv")
    economy.drop(columns=["growth", "inflation"]).to_csv(folder / "us_yields.csv")
    economy.inflation.to_csv(folder / "inflation.csv")
    for years in (2, 10):
        read("events/us_nominal_gsw_daily.csv")[f"{years}y"].tail(50).rename(f"DGS{years}").to_csv(
            folder / f"dgs{years}.csv"
        )
    pd.read_csv("examples/data/swaptions.csv", skiprows=1).to_excel(folder / "swaptions.xlsx", index=False)
    rates = pd.read_csv("examples/data/us_mcculloch_kwon.csv", index_col=0).iloc[-50:, :9]
    rates.to_excel(folder / "report.xlsx", sheet_name="rates", startrow=4, startcol=1, header=False)
    pd.read_csv("examples/data/curve.csv").to_excel(folder / "desk.xlsx", sheet_name="curves", startrow=2, index=False)
    (folder / "g2.toml").write_text(G2)
