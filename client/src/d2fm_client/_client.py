"""A method for each route."""

from collections.abc import Iterable
from itertools import islice
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack

import httpx
import pandas as pd

from d2fm_client import _inputs as inputs
from d2fm_client import _tables as tables
from d2fm_client._http import Connection, Json, ServiceError, segment
from d2fm_client._inputs import Data, PeriodLike, TimeLike, period_text, time_text
from d2fm_client._results import (
    Accuracy,
    Components,
    Contributions,
    News,
    Nowcast,
    NowcastPath,
    Release,
    Scenario,
)

_PAGE = 500
_PERIOD_CODES = {"monthly": "M", "quarterly": "Q"}


class _Description(TypedDict, total=False):
    name: str
    group: str
    frequency: str
    transform: str | int
    unit: str
    delay_days: int
    aggregation: str
    modelled: bool
    unit_of_measure: str
    seasonally_adjusted: bool
    origin: str
    published_as: str
    year_to_date: bool
    january_with_february: bool
    seasonal_adjustment: str


class Client:
    """A d2fm service.

        client = Client("http://localhost:8000", key)
        client.post(frame, source="bls", released_at="2016-08-05")
        client.nowcast("GDPC1").value
        client.news("GDPC1").details

    Args:
        url: where the service is.
        key: an API key, if the service asks for one.
        timeout: the seconds to wait for each answer.
        retries: how often to send again after a connection error, a 429, 502, 503 or 504.
        transport: an httpx transport, for certificates or a proxy of your own.

    The methods share these arguments:
        period: "2016Q3", "2016-07" or a Period; for a nowcast, its news, path, scenario or
            probability, also a year. By default the one that holds `as_of`.
        unit: "level", "change", "percent", "annual_rate" or "year_on_year". By default the
            series' usual one.
        as_of, since, until, released_at: a time, in UTC if it has no zone. A day means its end,
            and a midnight with no zone is a day.
        nowcaster, model_id: whose answer it is, and from which model.

    They raise `ServiceError` if the service refuses or does not answer, and `ValueError` for data
    that cannot be sent.
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        timeout: float | None = 60,
        retries: int = 4,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._http = Connection(url, key, timeout, retries, transport)

    def __repr__(self) -> str:
        return f"Client({self._http.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close its connections, as the end of a `with` block does."""
        self._http.close()

    # Estimates

    def nowcast(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> Nowcast:
        """The estimate of any modelled series, with its bands."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit)
        return Nowcast._read(self._http.get(_nowcast(series_id), **query))

    def probability(
        self,
        series_id: str,
        *,
        below: float | None = None,
        above: float | None = None,
        periods: int = 1,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> float:
        """The chance that `periods` in a row, to `period`, are in a range: by default below 0."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit, below=below, above=above)
        answer = self._http.get(f"{_nowcast(series_id)}/probability", **query, periods=periods)
        return float(answer["probability"])

    def history(
        self, series_id: str, *, period: PeriodLike | None = None, nowcaster: str | None = None
    ) -> pd.DataFrame:
        """Every estimate of one period that was published, by `as_of`."""
        query = _query(period, nowcaster=nowcaster)
        answer = self._http.get(f"{_nowcast(series_id)}/history", **query)
        return tables.with_attrs(tables.HISTORY.frame(answer["points"]), answer, "points")

    def indicator(
        self,
        *,
        start: str | pd.Period | pd.Timestamp | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> pd.DataFrame:
        """The composite indicator of the business cycle, by month, in the column `value`."""
        query = _query(None, as_of, nowcaster, model_id, start=period_text(start))
        answer = self._http.get("/indicator", **query)
        return tables.with_attrs(tables.INDICATOR.frame(answer["points"]), answer, "points")

    def nowcasters(self, *, retired: bool = False) -> pd.DataFrame:
        """Each nowcaster's target and headline estimate, by name."""
        items = self._http.items("/nowcasters", retired=retired)
        return tables.NOWCASTERS.frame((each.pop("headline") or {}) | each for each in items)

    # Explanations

    def news(
        self,
        series_id: str,
        *,
        since: TimeLike | None = None,
        until: TimeLike | None = None,
        period: PeriodLike | None = None,
        unit: str | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> News:
        """Why an estimate moved between two times; by default, in the latest update."""
        query = _query(period, None, nowcaster, model_id, unit=unit) | _between(since, until)
        return News._read(self._http.get(f"{_nowcast(series_id)}/news", **query))

    def path(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> NowcastPath:
        """One period's estimate after each day's releases, and what moved it."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit)
        return NowcastPath._read(self._http.get(f"{_nowcast(series_id)}/path", **query))

    def components(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> Components:
        """GDP's estimate, split among consumption, investment and its other components."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit)
        return Components._read(self._http.get(f"{_nowcast(series_id)}/components", **query))

    def contributions(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> Contributions:
        """An estimate's level, split among the series that the model reads, and their groups."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit)
        return Contributions._read(self._http.get(f"{_nowcast(series_id)}/contributions", **query))

    def predictors(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> pd.DataFrame:
        """Each candidate series' correlation and weight in an estimate, or why it is not used."""
        query = _query(period, as_of, nowcaster, model_id)
        answer = self._http.get(f"{_nowcast(series_id)}/predictors", **query)
        return tables.with_attrs(tables.PREDICTORS.frame(answer["items"]), answer, "items")

    def calendar(
        self,
        series_id: str | None = None,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> pd.DataFrame:
        """Each series' next release, and its weight on `series_id`: by default the target."""
        query = _query(period, as_of, nowcaster, model_id, unit=unit, series_id=series_id)
        answer = self._http.get("/calendar", **query)
        return tables.with_attrs(tables.CALENDAR.frame(answer["items"]), answer, "items")

    def scenario(
        self,
        series_id: str,
        data: Data,
        *,
        released_at: TimeLike | None = None,
        force: bool = False,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> Scenario:
        """The nowcast and news that posting `data` would give. Nothing is stored.

        Its values are raw levels, unless a long frame's `unit` column says otherwise. The argument
        `unit` is the answer's. `force` takes a change of base.
        """
        rows = inputs.observations(data, "skip", units=True)
        body = {"released_at": time_text(released_at), "observations": rows}
        query = _query(period, as_of, nowcaster, model_id, unit=unit, force=force)
        answer = self._http.json("POST", f"{_nowcast(series_id)}/scenario", query, body)
        return Scenario._read(answer)

    def save_report(
        self,
        series_id: str,
        file: str | PathLike[str],
        *,
        since: TimeLike | None = None,
        until: TimeLike | None = None,
        period: PeriodLike | None = None,
        unit: str | None = None,
        nowcaster: str | None = None,
        model_id: int | None = None,
    ) -> Path:
        """Write the weekly note to a file, whose ending is `.html` or `.xlsx`."""
        path = Path(file).expanduser()
        if (ending := path.suffix.lower()) not in (".html", ".xlsx"):
            raise ValueError(f"{path.name!r} must end in .html or .xlsx")
        query = _query(period, None, nowcaster, model_id, unit=unit, format=ending[1:])
        query |= _between(since, until)
        path.write_bytes(self._http.send("GET", f"{_nowcast(series_id)}/report", query).content)
        return path

    # Series and releases

    def series(self) -> pd.DataFrame:
        """Every series' description, by id."""
        return tables.SERIES.frame(self._http.items("/series", limit=_PAGE))

    def put_series(self, series_id: str, **fields: Unpack[_Description]) -> pd.Series:
        """Create a series, or change the fields given. Returns its row of `series()`."""
        body = {name: inputs.plain(value) for name, value in fields.items()}
        answer = self._http.json("PUT", _series(series_id), body=body, writes=True)
        return tables.SERIES.frame([answer]).iloc[0]

    def observations(
        self,
        series_ids: str | Iterable[str],
        *,
        as_of: TimeLike | None = None,
        by_month: bool = False,
        adjusted: bool = False,
        unit: str | None = None,
        nowcaster: str | None = None,
    ) -> pd.DataFrame:
        """The raw values that stood at `as_of`, in a wide frame that `post` takes back.

        Series that are all monthly or all quarterly have a PeriodIndex. Others have a
        DatetimeIndex, with a month or a quarter at its first day. `by_month` aggregates weekly and
        daily values.

        `adjusted` gives the seasonally adjusted levels instead, and `unit` the history in that
        unit, as the model of `nowcaster` reads them. These are by month or quarter, and are not
        for posting. `attrs["seasonally_adjusted"]` says for each series whether its values are.
        """
        columns, codes, is_adjusted = {}, set(), {}
        by_month = by_month or adjusted or unit is not None
        query = _query(None, as_of, nowcaster, by_month=by_month, adjusted=adjusted, unit=unit)
        for each in _listed(series_ids):
            frequency = self._http.get(_series(each))["frequency"]
            codes.add(_PERIOD_CODES.get(frequency, "M" if by_month else None))
            answer = self._http.get(f"{_series(each)}/observations", **query)
            columns[each] = tables.OBSERVATIONS.frame(answer["observations"])["value"]
            is_adjusted[each] = answer.get("seasonally_adjusted")
        frame = pd.DataFrame(columns).sort_index()
        frame.attrs = {"seasonally_adjusted": is_adjusted}
        return frame.to_period(code) if len(codes) == 1 and (code := codes.pop()) else frame

    def post(
        self,
        data: Data,
        *,
        source: str = "api",
        released_at: TimeLike | None = None,
        mode: Literal["partial", "snapshot"] = "partial",
        withdraw: bool = False,
        force: bool = False,
        force_series: str | Iterable[str] = (),
        wait: bool = True,
    ) -> Release:
        """Store a release of raw values, once, however often it has to be sent.

        Args:
            data: a wide frame, with dates for its index and a column for each series; a long one,
                with `series_id`, `date` and `value`; or a Series that is named after its series.
                A missing value is not sent, so what is stored stays.
            source: who published it.
            released_at: when the world knew; by default now, on the service's clock.
            mode: a "snapshot" replaces all that its source said of these series. It is refused if
                a value is missing, since that would be withdrawn.
            withdraw: a missing value of a long frame or a Series withdraws the stored one.
            force: take suspect values, a change of base, or a retracted release again. Such a post
                is not sent again if its answer is lost. `confirmed` lists what it took.
            force_series: take suspect values or a change of base of these series alone.
            wait: answer once the nowcast is updated. If that takes too long, the release's status
                is still "pending".
        """
        missing: inputs.Missing = "refuse" if mode == "snapshot" else "skip"
        rows = inputs.observations(data, "withdraw" if withdraw else missing)
        time = time_text(released_at)
        body = {"source": source, "mode": mode, "released_at": time, "observations": rows}
        forced = {"force": force, "force_series": _listed(force_series) or None}
        if time is None and not force:
            # Undated, a second sending is a repeat only while it changes nothing, so it would undo
            # a correction that came in between. A dry run gives the time to send it with: the
            # service's now, or that of the release which this one repeats.
            trial = self._http.json("POST", "/releases", {"dry_run": True, **forced}, body)
            body["released_at"] = trial["releases"][-1]["released_at"]
        query = {"wait": wait, **forced}
        try:
            # With force, a second sending would bring back a release retracted in between.
            answer = self._http.json(
                "POST", "/releases", query, body, writes=True, idempotent=not force
            )
        except ServiceError as error:
            if error.maybe_stored and force:
                error.add_note("Look for it in releases() before you post it again.")
            elif error.maybe_stored:
                error.add_note(
                    f"Posting it again with released_at={body['released_at']!r} is safe."
                )
            raise
        return Release._read(answer)

    def releases(self, *, status: str | None = None, limit: int | None = None) -> pd.DataFrame:
        """Releases by id, from the last to arrive: all, or the first `limit`."""
        items = self._http.items("/releases", status=status, limit=min(limit or _PAGE, _PAGE))
        return tables.RELEASES.frame(islice(items, limit))

    def release(self, release_id: int) -> Release:
        """One release, with its present status."""
        return Release._read(self._http.get(_release(release_id)))

    def suspects(self) -> pd.DataFrame:
        """The values that are set aside as likely mistakes, each with its `release_id`."""
        return tables.SUSPECTS.frame(self._http.items("/suspects", limit=_PAGE))

    def confirm(self, release_id: int, series_ids: str | Iterable[str] | None = None) -> Release:
        """Vouch for a release's suspect values, or for those of some series."""
        body = {"series": None if series_ids is None else _listed(series_ids)}
        path = f"{_release(release_id)}/confirm"
        return Release._read(self._http.json("POST", path, body=body, writes=True))

    def set_aside(self, series_id: str, period: PeriodLike, reason: str) -> pd.Series:
        """Leave a true value out of estimates and training. Returns its row of `one_offs()`."""
        body = {"series_id": series_id, "date": period_text(period), "reason": reason}
        answer = self._http.json("POST", "/one-offs", body=body, writes=True)
        return tables.ONE_OFFS.frame([answer]).iloc[0]

    def undo_set_aside(self, one_off_id: int) -> pd.Series:
        """Let a value count again, given its id in `one_offs()`."""
        answer = self._http.json("POST", f"/one-offs/{index(one_off_id)}/undo", writes=True)
        return tables.ONE_OFFS.frame([answer]).iloc[0]

    def one_offs(self, *, undone: bool = False) -> pd.DataFrame:
        """The values that people have set aside, by id. `undone` adds those that count again."""
        return tables.ONE_OFFS.frame(self._http.items("/one-offs", undone=undone, limit=_PAGE))

    def retract(self, release_id: int) -> Release:
        """Make the data as if this release had never come."""
        path = f"{_release(release_id)}/retract"
        return Release._read(self._http.json("POST", path, writes=True))

    def retract_many(
        self, release_ids: int | Iterable[int], *, whole_import: bool = False, dry_run: bool = False
    ) -> list[int]:
        """Retract releases in one transaction, and return the ids of those that still stood.

        `whole_import` adds all that one command or request stored together with them.
        """
        listed = release_ids if isinstance(release_ids, Iterable) else [release_ids]
        body = {"releases": [index(release_id) for release_id in listed]}
        query = {"whole_import": whole_import, "dry_run": dry_run}
        answer = self._http.json("POST", "/releases/retract", query, body, writes=not dry_run)
        return list(answer["retracted"])

    # Other people's forecasts, and the track record

    def forecasts(
        self,
        series_id: str,
        *,
        period: PeriodLike | None = None,
        unit: str | None = None,
        as_of: TimeLike | None = None,
    ) -> pd.DataFrame:
        """Every source's forecasts of a series: of all periods, unless one is given."""
        query = _query(period, as_of, unit=unit)
        answer = self._http.get(f"{_nowcast(series_id)}/forecasts", **query)
        return tables.with_attrs(tables.FORECASTS.frame(answer["items"]), answer, "items")

    def put_forecasts(
        self, series_id: str, source: str, data: pd.DataFrame, *, unit: str | None = None
    ) -> pd.DataFrame:
        """Replace all of a source's forecasts, from a frame of `as_of`, `period` and `value`.

        Their unit is `unit`, or the frame's column of that name, or else the series' usual one.
        Returns what was stored.
        """
        path, body = _forecasts(series_id, source), inputs.forecasts(data, source)
        answer = self._http.json("PUT", path, {"unit": unit}, body, writes=True)
        about = {"source": answer["source"], "unit": answer["unit"]}
        frame = tables.FORECASTS.frame(about | row for row in answer["forecasts"])
        return tables.with_attrs(frame, answer, "forecasts")

    def delete_forecasts(self, series_id: str, source: str) -> None:
        """Remove a source's forecasts of a series."""
        # A second sending would get a 404 for what the first had removed.
        self._http.send("DELETE", _forecasts(series_id, source), writes=True, idempotent=False)

    def accuracy(
        self, series_id: str, *, max_age_days: int | None = None, nowcaster: str | None = None
    ) -> Accuracy:
        """How the estimates turned out. `max_age_days` is how old a rival's forecast may be."""
        query = _query(nowcaster=nowcaster, max_age_days=max_age_days)
        return Accuracy._read(self._http.get(f"{_nowcast(series_id)}/accuracy", **query))


def _query(
    period: PeriodLike | None = None,
    as_of: TimeLike | None = None,
    nowcaster: str | None = None,
    model_id: int | None = None,
    **others: Any,
) -> Json:
    shared = {"period": period_text(period), "as_of": time_text(as_of)}
    return {**shared, "nowcaster": nowcaster, "model_id": model_id, **others}


def _between(since: TimeLike | None, until: TimeLike | None) -> Json:
    return {"from": time_text(since), "to": time_text(until)}


def _listed(series_ids: str | Iterable[str]) -> list[str]:
    return [series_ids] if isinstance(series_ids, str) else list(series_ids)


def _nowcast(series_id: str) -> str:
    return f"/nowcast/{segment(series_id)}"


def _forecasts(series_id: str, source: str) -> str:
    return f"{_nowcast(series_id)}/forecasts/{segment(source)}"


def _series(series_id: str) -> str:
    return f"/series/{segment(series_id)}"


def _release(release_id: int) -> str:
    return f"/releases/{release_id:d}"
