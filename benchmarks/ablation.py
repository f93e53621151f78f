"""What each part of the default model adds: `python -m benchmarks.ablation`. See docs/accuracy.md.

Each row is a backtest of GDP on the true vintages, refitted each December with no search, one seed
and equal weights. Rows that differ only in what follows the networks share those.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from app.database import Sessions
from app.registry.history import dataset, history_of
from app.registry.spec import Spec, preset
from app.vintages import queries
from benchmarks import task
from model.backtesting.outcomes import add_ar1, add_outcomes
from model.backtesting.track_record import PastForecast, scores
from model.data.history import month_end
from model.data.periods import Frequency, Period
from model.nowcasting.forecast import forecast, usual_periods
from model.training.algorithm import TrainingResult
from model.training.fit import from_networks, train_networks
from model.training.sample import build_sample

FIRST, LAST = Period.parse("2005-06").month, Period.parse("2020-03").month
SAMPLES = (("2006Q1", "2020Q1"), ("2006Q1", "2012Q4"), ("2013Q1", "2019Q4"))
_COMMON = {"seeds": 1, "epochs": 50}  # so that every row's networks train for as long


def variants() -> Iterator[tuple[str, str, Spec]]:
    """Each row's name, the name of its networks, and its spec."""
    default = preset("default")

    def changed(**settings: object) -> Spec:
        return default.model_copy(
            update={"model": default.model.model_copy(update=_COMMON | settings)}
        )

    plain = changed(factor_lags=2, var_prior=0, target_equation=False)
    yield "the paper's model, 3 factors", "paper", preset("paper")
    yield "an ensemble of 6, from 1985, with no prices, wages or money", "real", plain
    yield "+ a VAR(6) with a prior", "real", changed(target_equation=False)
    yield "+ each series' regression on the factors", "real", changed(bridge_weight=0, shrinkage=0)
    yield "+ the bridges", "real", changed(shrinkage=0)
    yield "+ shrinkage: the fixed weights", "real", changed()
    yield "the same, with a linear encoder", "linear", changed(encoder="linear")
    yield "the same, with 3 EM steps", "real", changed(em_steps=3)
    yield "the same, with joint dynamics", "joint", changed(dynamics="joint", factor_lags=2)


def forecasts(
    sessions: Sessions, spec: Spec, networks: dict[int, TrainingResult]
) -> list[PastForecast]:
    with sessions() as session:
        data, (vintage, _) = dataset(session, spec), queries.find_vintage(session)
    history = history_of(sessions, data.variables, data.target, vintage)
    target, rows = history.target, []
    for now in range(FIRST, LAST + 1):
        known = history.vintage(month_end(now))
        if now == FIRST or now % 12 == 11:
            sample = build_sample(known, history.variables, target.id, spec.model.start)
            if now not in networks:
                networks[now] = train_networks(sample, spec.settings, "cpu")
            model = from_networks(sample, networks[now], spec.settings)
        periods = usual_periods(Period.containing(now, Frequency.QUARTERLY))
        made = [
            PastForecast.of(each, month_end(now))
            for each in forecast(model, known, now, [(target.id, p) for p in periods]).estimates
        ]
        add_ar1(made, known, [target], task.START.month)
        rows += made
    add_outcomes(rows, history)
    return rows


def relative(rows: list[PastForecast], first: str, last: str) -> list[float]:
    found = scores(row for row in rows if first <= row.period <= last)
    return [each.vs_ar1 for each in found if each.against == "first" and 1 <= each.horizon <= 7]


def main(sessions: Sessions) -> None:
    print("| model | 7 | 6 | 5 | 4 | 3 | 2 | 1 | mean | 2006-12 | 2013-19 |\n" + "|---" * 11 + "|")
    networks: dict[str, dict[int, TrainingResult]] = {}
    for name, shared, spec in variants():
        rows = forecasts(sessions, spec, networks.setdefault(shared, {}))
        ratios = [relative(rows, *sample) for sample in SAMPLES]
        cells = " | ".join(f"{ratio:.3f}" for ratio in (*ratios[0], *map(fmean, ratios)))
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="d2fm-ablation-") as folder:
        main(task.store(Path(folder), task.unpack(Path(folder))))
