"""`python -m benchmarks.noise FOLDER`: backtest France and Germany with 200 series of noise added.

It needs D2FM_TEST_DATA. Each is scored beside its clean panel. A backtest whose forecasts are in
the folder already, as after `benchmarks.accuracy`, is only scored.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
from scipy.signal import lfilter

from app.registry.spec import preset
from benchmarks import task
from benchmarks.accuracy import _backtest, _rivals, _summary

ECONOMIES = ("fr", "de")
COUNT, MAX_SERIES = 200, 40
PERSISTENCE = (0.0, 0.5, 0.9, 1.0)  # from white noise to a random walk, each modelled as it is
DELAYS = (0, 15, 38)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    economies = task.unpack_economies(folder)
    spec = folder / "max-series.toml"
    spec.write_text(tomlkit.dumps({"max_series": MAX_SERIES, **preset("default").as_given()}))
    scores = {}
    for seed, code in enumerate(ECONOMIES):
        files = economies[code]
        rivals = _rivals(files[0].parent).dropna(subset="released")
        span = ["--start", rivals.as_of.min()[:7], "--end", rivals.as_of.max()[:7]]
        runs = {
            code: (files, span),
            f"{code}-noise": (_with_noise(files, seed), [*span, "--spec", str(spec)]),
        }
        for name, run in runs.items():
            scores[name] = _summary(_backtest(folder, name, *run).merge(rivals))
    print(pd.DataFrame(scores).round(3).to_string())


def _with_noise(files: list[Path], seed: int) -> list[Path]:
    """Copy the panel's files, with noise that is published by its delays and is never revised."""
    series, values = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in files)
    first = pd.Timestamp(values.groupby("series_id").realtime_start.min().max())
    last = pd.Timestamp(values.realtime_start.max())
    months = pd.date_range(values.date[values.series_id == series.id[0]].min(), last, freq="MS")
    random = np.random.default_rng(seed)
    described, published = [], [values]
    for number in range(COUNT):
        key, delay = f"NOISE{number:03}", DELAYS[number % len(DELAYS)]
        persistence = PERSISTENCE[number % len(PERSISTENCE)]
        due = pd.Series(months + pd.offsets.MonthEnd() + pd.Timedelta(days=delay))
        columns = {
            "series_id": key,
            "date": months.date,
            "realtime_start": due.clip(lower=first).dt.date,
            "value": lfilter([1], [1, -persistence], random.normal(size=len(months))).round(4),
        }
        published.append(pd.DataFrame(columns)[due <= last])
        described.append([key, key, "Other", "monthly", "level", str(delay), "True"])
    paths = [path.with_stem(f"{path.stem}-noise") for path in files]
    noise = pd.DataFrame(described, columns=series.columns)
    pd.concat([series, noise]).to_csv(paths[0], index=False)
    pd.concat(published).to_csv(paths[1], index=False)
    return paths


if __name__ == "__main__":
    main(Path(sys.argv[1]))
