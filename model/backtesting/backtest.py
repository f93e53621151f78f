"""The paper's real-time evaluation: refit on a schedule, and forecast from each vintage."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from model.backtesting import baselines
from model.backtesting.outcomes import add_ar1, add_outcomes
from model.backtesting.probabilities import add_probabilities
from model.backtesting.track_record import PAST_FORECASTS, PastForecast
from model.data.history import History, month_end
from model.data.periods import Period, month_of
from model.data.variables import Observations, Variable
from model.ensemble import artifact
from model.ensemble.fitted import FittedModel
from model.errors import NumericalError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import Kind, estimates, forecast_of
from model.selection.gate import Incumbent, judge
from model.selection.seasonal_factors import with_factors_of
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import Task, TaskRunner
from model.training.sample import build_sample

EM_FACTORS = (2, 3)
LATE_BACKCAST_DAYS = 14


@dataclass(frozen=True)
class Refit:
    as_of: datetime
    model: FittedModel  # the active model from then on
    rejected: str | None  # why the new model was not activated
    notes: Sequence[str] = ()  # the checks that were not made, and the folds without forecasts


@dataclass(frozen=True)
class Backtest:
    refits: list[Refit]
    forecasts: list[PastForecast]
    late_backcasts: list[PastForecast]  # always in pseudo-real time


def backtest(
    history: History,
    policy: SelectionPolicy,
    as_of_times: Sequence[datetime],
    every: int,
    runner: TaskRunner,
) -> Backtest:
    """Replay the service over past vintages, beside the AR(1) and DFM-EM baselines.

    The exercise of the paper's section 6.2. It forecasts at each of the ascending `as_of_times`. It
    refits at the first, and then every `every` months: with 12, at the end of each December. A
    refit sees no later data, and may be rejected as a live one may.

    Periods that end after the last month get no outcome, so that the range decides what is scored.
    """
    first, last = as_of_times[0], as_of_times[-1]
    months = range(month_of(first), month_of(last) + 1)
    ends = [month_end(month) for month in months if month % every == every - 1]
    refits: list[Refit] = []
    for as_of in [first, *(end for end in ends if first < end <= last)]:
        active = refits[-1].model if refits else None
        refits.append(_refit(history, as_of, active, policy, runner))

    target, start = history.target.id, policy.model.start
    dfm_ems = runner.results(
        [
            Task(
                _fit_dfm_em, (history.vintage(refit.as_of), refit.model.variables, target, start, r)
            )
            for refit in refits
            for r in EM_FACTORS
        ]
    )
    models = [
        (artifact.dump(refit.model), *dfm_ems[number * len(EM_FACTORS) :][: len(EM_FACTORS)])
        for number, refit in enumerate(refits)
    ]
    times = [refit.as_of for refit in refits]

    def forecast_all(vintages: Sequence[tuple[datetime, Observations]]) -> list[PastForecast]:
        tasks = [
            Task(_forecast, (models[bisect_right(times, as_of) - 1], observations, as_of))
            for as_of, observations in vintages
        ]
        results = [PAST_FORECASTS.validate_json(result) for result in runner.results(tasks)]
        by_factors: dict[tuple[Variable, ...], list[PastForecast]] = defaultdict(list)
        for (as_of, _), rows in zip(vintages, results, strict=True):
            model = refits[bisect_right(times, as_of) - 1].model
            scored = (row for row in rows if Period.parse(row.period).month <= months[-1])
            by_factors[with_factors_of(model, history.variables)].extend(scored)
        for variables, rows in by_factors.items():
            add_outcomes(rows, history, variables)
        return [row for rows in results for row in rows]

    late = [each for each in _before_releases(history, months) if first <= each[0] <= last]
    backcasts = [row for row in forecast_all(late) if row.series_id == target]
    return Backtest(
        refits,
        forecast_all([(as_of, history.vintage(as_of)) for as_of in as_of_times]),
        [
            row
            for row in backcasts
            if _late_day(history.target, Period.parse(row.period)) == row.as_of
        ],
    )


def _refit(
    history: History,
    as_of: datetime,
    active: FittedModel | None,
    policy: SelectionPolicy,
    runner: TaskRunner,
) -> Refit:
    known = history.until(as_of)
    try:
        candidate = select_model(known, policy, runner)
    except NumericalError as error:
        if active is None:
            raise
        return Refit(as_of, active, str(error))
    verdict = judge(candidate, Incumbent(active, known.latest) if active else None, known)
    model = active if active and verdict.reason else candidate
    return Refit(as_of, model, verdict.reason, verdict.notes)


def _late_day(target: Variable, period: Period) -> datetime:
    return month_end(period.month) + timedelta(days=target.delay_days - LATE_BACKCAST_DAYS)


def _before_releases(history: History, months: range) -> list[tuple[datetime, Observations]]:
    """What was known two weeks before each release of the target was due.

    Monthly vintages do not say. So it is that month end's vintage truncated by publication delays,
    with the target as it stood in real time.
    """
    target = history.target
    vintages: list[tuple[datetime, Observations]] = []
    for period in sorted({Period.containing(month - 3, target.frequency) for month in months}):
        as_of = _late_day(target, period)
        if (end := month_end(month_of(as_of))) <= history.limit:
            known = {target.id: history.vintage(as_of)[target.id]}
            vintages.append((as_of, {**history.pseudo_vintage(end, as_of.date()), **known}))
    return vintages


def _fit_dfm_em(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    start: str | None,
    r: int,
) -> bytes:
    return artifact.dump(
        baselines.dfm_em(build_sample(observations, variables, target, start).core, r)
    )


def _forecast(stored: Sequence[bytes], observations: Observations, as_of: datetime) -> bytes:
    """All that the live service would publish, less the actuals, with the baselines' forecasts."""
    model, *dfm_ems = map(artifact.load, stored)
    now = month_of(as_of)
    state = Conditioned(model, observations, now + 8)
    rows = {
        (each.series_id, each.period): PastForecast.of(each, as_of)
        for each in forecast_of(state, now).estimates
        if each.kind is not Kind.ACTUAL
    }
    for count, dfm_em in zip(EM_FACTORS, dfm_ems, strict=True):
        requested = [request for request in rows if request[0] in dfm_em.columns]
        for each in estimates(Conditioned(dfm_em, observations), now, requested):
            setattr(rows[each.series_id, each.period], f"dfm_em_{count}", each.value)
    forecasts = list(rows.values())
    add_ar1(forecasts, observations, model.variables, model.start)
    add_probabilities(forecasts, state)
    return PAST_FORECASTS.dump_json(forecasts)
