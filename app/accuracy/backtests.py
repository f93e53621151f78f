"""A backtest of the stored vintages, and its publication."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from pydantic_core import to_json
from sqlalchemy.orm import Session

from app import times
from app.accuracy.tables import BacktestSeries, StoredBacktest
from app.database import Sessions
from app.errors import InvalidError
from app.registry import nowcasters
from app.registry.history import dataset, history_of
from app.registry.spec import Spec
from app.registry.tables import DEFAULT
from app.vintages import queries
from model.backtesting.backtest import Backtest, backtest
from model.backtesting.track_record import PastForecast
from model.data.history import History, month_end
from model.data.periods import Period, month_of
from model.selection.selection import SelectionPolicy
from model.tasks import TaskRunner


class Schedule(StrEnum):
    YEARLY = "yearly"
    QUARTERLY = "quarterly"


class AsOfTimes(StrEnum):
    MONTH_END = "month-end"
    RELEASE = "release"


@dataclass(frozen=True)
class Plan:
    spec: Spec
    first_month: int
    last_month: int | None
    refit: Schedule = Schedule.YEARLY
    at: AsOfTimes = AsOfTimes.MONTH_END
    search: bool = True
    pseudo: bool = False
    nowcaster: str = DEFAULT


@dataclass(frozen=True)
class Run:
    plan: Plan
    position: int
    pseudo_real_time: bool
    history: History
    result: Backtest

    def by_series(self) -> dict[str, list[PastForecast]]:
        rows = defaultdict(list)
        for row in self.result.forecasts:
            rows[row.series_id].append(row)
        return rows


def run(sessions: Sessions, plan: Plan, device: str, runner: TaskRunner) -> Run:
    """If the store has no vintage of the first month, it runs in pseudo-real time."""
    with sessions() as session:
        queries.find_vintage(session)  # which says so if the store is empty
        data = dataset(session, plan.spec, plan.nowcaster)
        newest, _ = queries.find_vintage(session, scope=data.scope)
        release_days = [moment.date() for moment in queries.release_times(session, newest)]
    limit = min(month_end(month_of(newest.as_of)), times.now())
    history = history_of(
        sessions, data.variables, data.target, replace(newest, as_of=limit), keep_one_offs=True
    )
    last = history.last_month() if plan.last_month is None else plan.last_month
    if last > month_of(limit):
        raise InvalidError(f"--end: the newest release is of {Period(month_of(limit))}")
    if plan.first_month > last:
        raise InvalidError(f"--start: {Period(plan.first_month)} is after the end, {Period(last)}")
    as_of_times = {min(month_end(month), limit) for month in range(plan.first_month, last + 1)}
    pseudo = plan.pseudo or not history.is_up_to_date(min(as_of_times))
    if pseudo:
        release_days = history.due_days()
        history = history.in_pseudo_real_time()
    if plan.at is AsOfTimes.RELEASE:
        ends: list[datetime] = [times.Span.of_days(day, day).ends for day in release_days]
        first_moment, last_moment = month_end(plan.first_month - 1), max(as_of_times)
        as_of_times |= {end for end in ends if first_moment < end < last_moment}
    policy = SelectionPolicy(plan.spec.settings, plan.spec.selection, plan.search, device)
    every = 12 if plan.refit is Schedule.YEARLY else 3
    result = backtest(history, policy, sorted(as_of_times), every, runner)
    return Run(plan, newest.position, pseudo, history, result)


def publish(session: Session, finished: Run) -> StoredBacktest:
    plan = finished.plan
    if nowcasters.find(session, plan.nowcaster) is None:
        nowcasters.put(session, plan.nowcaster, plan.spec)
    stored = StoredBacktest(
        nowcaster=plan.nowcaster,
        created_at=times.now(),
        position=finished.position,
        pseudo_real_time=finished.pseudo_real_time,
        refit=plan.refit,
        search=plan.search,
        spec=plan.spec.model_dump(mode="json"),
    )
    session.add(stored)
    session.flush()
    units = {variable.id: variable.unit for variable in finished.history.variables}
    session.add_all(
        BacktestSeries(
            series_id=key, backtest_id=stored.id, unit=units[key], forecasts=to_json(rows).decode()
        )
        for key, rows in finished.by_series().items()
    )
    return stored
