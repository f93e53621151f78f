"""A backtest's results as tables of text, for the terminal and the report alike."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from app.accuracy.backtests import Run
from app.reports.adjustment import unit_label
from model.backtesting.probabilities import EVENTS, brier_scores
from model.backtesting.track_record import BASELINES, Outcome, PastForecast, Score, scores
from model.data.periods import Frequency
from model.data.transforms import Unit
from model.data.variables import Variable

NAMES = {
    "value": "D²FM",
    "ar1": "AR(1)",
    "dfm_em_2": "DFM-EM, 2 factors",
    "dfm_em_3": "DFM-EM, 3 factors",
}
_LONGEST_HORIZON = 7
_STARS = ((0.01, "***"), (0.05, "**"), (0.1, "*"))


class TextTable(NamedTuple):
    title: str
    rows: list[list[str]]  # the first is the header


def tables(run: Run) -> list[TextTable]:
    by_series, target = run.by_series(), run.history.target
    own = scores(by_series[target.id])
    monthly = [
        score
        for variable in run.history.variables
        if variable.frequency is Frequency.MONTHLY and variable is not target
        for score in scores(by_series.get(variable.id, []))
    ]
    late = [score for score in scores(run.result.late_backcasts) if score.against == "first"]
    name = target.id
    if target.is_converted or target.unit is Unit.YEAR_ON_YEAR:
        name += f" ({unit_label(target, target.unit)})"
    found = [
        _by_horizon(f"{name} against its first figure", shown(own, "first")),
        _by_horizon(f"{name} against its latest figure", shown(own, "latest")),
        _by_horizon(f"{name} two weeks before its release, in pseudo-real time", late),
        _brier(target, by_series[target.id], shown(own, "first")),
        _components(run),
        _monthly([score for score in shown(monthly, "first") if score.horizon >= 1]),
    ]
    return [table for table in found if len(table.rows[0]) > 1]


def shown(found: Sequence[Score], figure: Outcome) -> list[Score]:
    """The usual horizons, and a backcast's if there is one in half of the periods."""
    found = [score for score in found if score.against == figure]
    most = max((score.count for score in found), default=0)
    return [each for each in found if each.horizon <= _LONGEST_HORIZON and 2 * each.count >= most]


def _by_horizon(title: str, found: Sequence[Score]) -> TextTable:
    def versus(score: Score, rival: str) -> str:
        ratio, p_value = getattr(score, f"vs_{rival}"), getattr(score, f"p_{rival}")
        if ratio is None:
            return ""
        return f"{ratio:.3f}" + next((stars for level, stars in _STARS if p_value < level), "")

    rows = [
        ["horizon, months", *(str(score.horizon) for score in found)],
        ["periods", *(str(score.count) for score in found)],
        *(
            [name.upper(), *(f"{getattr(score, name):.3f}" for score in found)]
            for name in ("rmse", "mae", "crps")
        ),
        *(
            [f"vs {NAMES[rival]}", *(versus(score, rival) for score in found)]
            for rival in BASELINES
        ),
    ]
    for level in (68, 90):
        shares = (getattr(score, f"inside_{level}") for score in found)
        interval_scores = (getattr(score, f"interval_score_{level}") for score in found)
        rows.append([f"inside {level}%", *(f"{share:.0%}" for share in shares)])
        rows.append(["  interval score", *(f"{score:.3f}" for score in interval_scores)])
    return TextTable(title, rows)


def _brier(
    target: Variable, forecasts: Sequence[PastForecast], usual: Sequence[Score]
) -> TextTable:
    found = {(each.event, each.horizon): each for each in brier_scores(forecasts)}
    falls = any(each.occurred for each in found.values())
    horizons = [x.horizon for x in usual if falls and all((e, x.horizon) in found for e in EVENTS)]
    rows = [["horizon, months", *map(str, horizons)]]
    for event, name in zip(EVENTS, ("below zero", "twice in a row"), strict=True):
        own = [found[event, horizon] for horizon in horizons]
        rows.append([name, *(f"{each.brier:.3f}" for each in own)])
        rows.append(["  by its historical frequency", *(f"{each.historical:.3f}" for each in own)])
    claim = "is lower than a year before" if target.unit is Unit.YEAR_ON_YEAR else "is negative"
    return TextTable(f"The chance that {target.id} {claim}: Brier scores, lower is better", rows)


def _components(run: Run) -> TextTable:
    by_series = run.by_series()
    ratios = {
        each.id: {x.horizon: x.vs_ar1 for x in shown(scores(by_series.get(each.id, [])), "first")}
        for each in run.history.variables
        if each.component
    }
    horizons = sorted({horizon for own in ratios.values() for horizon in own}, reverse=True)
    rows = [
        [key, *(f"{own[x]:.3f}" if own.get(x) else "" for x in horizons)]
        for key, own in ratios.items()
    ]
    title = "The components against their first figures: RMSE over an AR(1)'s"
    return TextTable(title, [["horizon, months", *map(str, horizons)], *rows])


def _monthly(found: Sequence[Score]) -> TextTable:
    grouped: dict[int, list[Score]] = defaultdict(list)
    for score in sorted(found, key=lambda score: -score.horizon):
        if all(getattr(score, f"vs_{rival}") for rival in BASELINES):
            grouped[score.horizon].append(score)

    def mean(name: str, form: str) -> list[str]:
        return [format(fmean(getattr(s, name) for s in group), form) for group in grouped.values()]

    better = [fmean((score.vs_ar1 or 1) < 1 for score in group) for group in grouped.values()]
    rows = [
        ["horizon, months", *map(str, grouped)],
        ["series", *(str(len(group)) for group in grouped.values())],
        *([f"vs {NAMES[rival]}", *mean(f"vs_{rival}", ".3f")] for rival in BASELINES),
        ["better than AR(1)", *(f"{share:.0%}" for share in better)],
        ["inside 68%", *mean("inside_68", ".0%")],
        ["inside 90%", *mean("inside_90", ".0%")],
    ]
    return TextTable("The monthly series against their first figures, on average", rows)
