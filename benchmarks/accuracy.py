"""`python -m benchmarks.accuracy FOLDER`: backtest seven economies, and score them beside rivals.

It needs D2FM_TEST_DATA. A backtest whose forecasts are in the folder already is only scored.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

from app.registry.spec import preset
from benchmarks import task
from model.scores import interval_score, rmse
from tests.support.processes import D2FM

RIVALS = ("ar1", "dfm_em", "nyfed", "gdpnow", "spf")
WITH_COMPONENTS = ("es", "fr", "nl")
EUROPEAN_COMPONENTS = {
    **dict.fromkeys(("HFCE", "GFCE", "GFCF", "EXPGS"), "add"),
    "IMPGS": "subtract",
}
US_COMPONENTS = list(preset("default").components)
_US_SPAN = ["--start", "2005-06", "--end", "2020-03"]


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    economies, us = task.unpack_economies(folder), task.unpack(folder)
    runs = {
        "us-components": (us + _files(folder, "us-expenditure"), _US_SPAN),
        "us": (us, _US_SPAN),
    }
    for code, files in economies.items():
        days = _rivals(files[0].parent).dropna(subset="released").as_of
        runs[code] = files, ["--start", days.min()[:7], "--end", days.max()[:7]]
    for code in WITH_COMPONENTS:
        files, span = runs[code]
        runs[f"{code}-components"] = files, [*span, "--spec", _spec(folder, code.upper())]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        made = dict(
            zip(runs, pool.map(lambda x: _backtest(folder, x, *runs[x]), runs), strict=True)
        )

    rows = {}
    for name in (each for each in runs if not each.startswith("us")):
        rivals = _rivals(runs[name][0][0].parent).dropna(subset="released")
        rows[name] = _summary(made[name].merge(rivals)) | {"monthly": _monthly(folder, name)}
    table = pd.DataFrame(rows)
    table.insert(len(economies), "mean", np.exp(np.log(table[list(economies)]).mean(axis=1)))
    print(table.round(3).to_string())
    for name in ("us", "us-components"):
        print(f"\n{name}; monthly series: {_monthly(folder, name):.3f}\n{_by_horizon(made[name])}")
    print(f"\nEach US component's last nowcast\n{_components(folder)}")


def _files(folder: Path, name: str) -> list[Path]:
    return [folder / "economies" / name / each for each in ("series.csv", "values.csv")]


def _spec(folder: Path, country: str) -> str:
    spec = preset("default").as_given()
    spec["components"] = {f"{country}.{key}": kind for key, kind in EUROPEAN_COMPONENTS.items()}
    (path := folder / f"{country}.toml").write_text(tomlkit.dumps(spec))
    return str(path)


def _backtest(folder: Path, name: str, files: list[Path], options: list[str]) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    if not path.exists():
        url = f"sqlite:///{folder.resolve()}/{name}.db"
        env = os.environ | {"D2FM_DATABASE_URL": url, "D2FM_JOBS": "1"}
        backtest = ["backtest", "--no-search", "--out", path, *options]
        for command in (["import", "--force", *files], backtest):
            subprocess.run([D2FM, *command], env=env, check=True, stdout=subprocess.DEVNULL)
    return pd.read_csv(path).filter(regex="^(as_of|period|value|lower|upper)")


def _by_horizon(ours: pd.DataFrame) -> str:
    us = ours.merge(_rivals(Path(os.environ["D2FM_TEST_DATA"])))
    us = us[us.period.between("2006Q1", "2020Q1") & us.months.between(1, 7)]
    table = pd.DataFrame(
        {
            months: {**{x: _ratio(own, x) for x in RIVALS}, **_coverage(own)}
            for months, own in us.groupby("months")
        }
    ).iloc[:, ::-1]
    return table.assign(mean=table.mean(axis=1)).round(3).to_string()


def _last_forecasts(folder: Path, name: str) -> pd.DataFrame:
    rows = pd.read_csv(folder / f"{name}-series.csv").query("horizon == 1")
    return rows.rename(columns={"first": "outcome"}).dropna(subset=["outcome", "ar1"])


def _monthly(folder: Path, name: str) -> float:
    rows = _last_forecasts(folder, name)
    rows = rows[~rows.period.str.contains("Q|^2020|^2021")]
    return float(np.mean([_ratio(own, "ar1") for _, own in rows.groupby("series_id")]))


def _components(folder: Path) -> str:
    rows = _last_forecasts(folder, "us-components").query("series_id in @US_COMPONENTS")
    ratios = {
        f"to {last}": {
            key: _ratio(own[own.period.between("2006Q1", last)], "ar1")
            for key, own in rows.groupby("series_id")
        }
        for last in ("2020Q1", "2019Q4")
    }
    return pd.DataFrame(ratios).round(3).to_string()


def _rivals(folder: Path) -> pd.DataFrame:
    """With each quarter's first published figure, and the months until it is due."""
    long = pd.read_csv(folder / "rivals.csv")
    wide = long.pivot_table("value", ["as_of", "period"], "source").reset_index()
    advance = pd.read_csv(folder / "advance.csv")[["period", "value"]]
    wide = wide.merge(advance.rename(columns={"value": "outcome"})).dropna(subset="outcome")
    ends = pd.PeriodIndex(wide.period, freq="Q").asfreq("M").asi8
    return wide.assign(months=ends + 1 - pd.PeriodIndex(wide.as_of, freq="M").asi8)


def _summary(rows: pd.DataFrame) -> dict[str, float]:
    def in_pandemic(column: pd.Series) -> pd.Series:
        return column.between("2020", "2022", inclusive="left")

    usual = rows[~in_pandemic(rows.period)]
    nowcasts = usual[usual.months <= 3]
    crisis = rows[in_pandemic(rows.period) & (rows.months <= 3)]
    ahead = usual[usual.months.between(4, 7) & ~in_pandemic(usual.as_of)]
    return {
        "nowcasts": _ratio(nowcasts, "ar1"),
        "each quarter's last": _ratio(
            nowcasts.loc[nowcasts.groupby("period").months.idxmin()], "ar1"
        ),
        "since 2022": _ratio(nowcasts[nowcasts.period >= "2022"], "ar1"),
        "4 to 7 months ahead": _ratio(ahead, "ar1"),
        "nowcasts, over DFM-EM's": _ratio(nowcasts, "dfm_em"),
        **_coverage(pd.concat([nowcasts, ahead])),
        "inside 90% in the pandemic": _coverage(crisis)["inside 90%"],
        "interval score since 2022": _relative_interval_score(nowcasts[nowcasts.period >= "2022"]),
    }


def _relative_interval_score(rows: pd.DataFrame) -> float:
    """Of the 90% bands, over that of a band of 1.645 times the same rows' RMSE."""
    outcomes, values = rows.outcome.to_numpy(), rows.value.to_numpy()
    reach = 1.645 * rmse(values - outcomes)
    ours = interval_score(outcomes, rows.lower_90.to_numpy(), rows.upper_90.to_numpy(), 0.9)
    return ours / interval_score(outcomes, values - reach, values + reach, 0.9)


def _ratio(rows: pd.DataFrame, rival: str) -> float:
    errors = rows[["value", rival]].dropna().sub(rows.outcome, axis=0)
    ours, theirs = (errors**2).mean()
    return float(np.sqrt(ours / theirs))


def _coverage(rows: pd.DataFrame) -> dict[str, float]:
    return {
        f"inside {level}%": rows.outcome.between(
            rows[f"lower_{level}"], rows[f"upper_{level}"]
        ).mean()
        for level in (68, 90)
    }


if __name__ == "__main__":
    main(Path(sys.argv[1]))
