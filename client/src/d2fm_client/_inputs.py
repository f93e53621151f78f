"""Times, periods and frames, as the service takes them."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, TypeAlias

import pandas as pd

from d2fm_client._http import Json

TimeLike: TypeAlias = str | date | pd.Timestamp | pd.Period
PeriodLike: TypeAlias = str | int | pd.Period
Data: TypeAlias = pd.DataFrame | pd.Series
Missing = Literal["skip", "withdraw", "refuse"]


def time_text(time: TimeLike | None) -> str | None:
    """pandas has no type for a day, so a naive midnight is one, and means that day's end."""
    if time is None or isinstance(time, str):
        return time
    if isinstance(time, int | float) or pd.isna(time):
        raise ValueError(f"{time!r} is not a time")
    stamp = time.end_time.normalize() if isinstance(time, pd.Period) else pd.Timestamp(time)
    is_day = stamp.tzinfo is None and stamp == stamp.normalize()
    return str(stamp.date().isoformat() if is_day else stamp.isoformat())


def period_text(period: PeriodLike | date | None) -> str | None:
    """A day is the one on its own clock. A period goes by its days, and not by its label."""
    if isinstance(period, pd.Period):
        return _calendar_name(period)
    if isinstance(period, date):
        return (period.date() if isinstance(period, datetime) else period).isoformat()
    return None if period is None else str(period)


def _calendar_name(period: pd.Period) -> str:
    """Labels mislead: 2017Q1 of a year that ends in March is the calendar's 2016Q2."""
    first, last = period.start_time, period.end_time
    if (last - first).days < 7:
        return str(last.date().isoformat())
    for frequency in ("M", "Q", "Y"):
        same = first.to_period(frequency)
        if (same.start_time, same.end_time) == (first, last):
            return str(same)
    raise ValueError(f"{period!r} is not a day, a week, or a calendar month, quarter or year")


def plain(value: Any) -> Any:
    """A cell of a frame, as JSON can hold it."""
    if pd.isna(value):
        return None
    return value.item() if hasattr(value, "item") else value


def observations(data: Data, missing: Missing, *, units: bool = False) -> list[Json]:
    """The rows of a release, from a long frame, a wide one or a Series."""
    date_text = cache(_date_text)
    rows = []
    for series_id, day, value, unit in _cells(data, missing, units):
        if not isinstance(series_id, str):
            raise ValueError(f"{series_id!r} is not the id of a series; name each with a string")
        if (is_missing := pd.isna(value)) and missing == "skip":
            continue
        # Two times can be equal and yet fall on different days of their own clocks.
        text = date_text(day.date() if isinstance(day, datetime) and not pd.isna(day) else day)
        if is_missing and missing == "refuse":
            raise ValueError(
                f"{series_id} {text} is missing, and a snapshot withdraws what it leaves out; "
                "if you mean that, drop the row from a long frame or a Series"
            )
        number = None if is_missing else _number(value, f"{series_id} {text}")
        row = {"series_id": series_id, "date": text, "value": number}
        rows.append(row if pd.isna(unit) else row | {"unit": unit})
    if not rows:
        raise ValueError("there are no values to send")
    return rows


def forecasts(data: pd.DataFrame, source: str) -> Json:
    """The body that stores one source's forecasts. A row with no value is left out."""
    frame = _with_index(data)
    if lacking := [name for name in ("as_of", "period", "value") if name not in frame]:
        raise ValueError(f"forecasts need as_of, period and value, and {lacking[0]} is not there")
    if "source" in frame and frame["source"].nunique() > 1:
        raise ValueError(f"the frame holds several sources; pass only the rows of {source!r}")
    units = set(frame["unit"].dropna()) if "unit" in frame else set()
    if len(units) > 1:
        raise ValueError(f"a source's forecasts have one unit, and these have {sorted(units)}")
    cells = zip(frame["as_of"], frame["period"], frame["value"].array, strict=True)
    rows = [
        {"as_of": time_text(as_of), "period": _date_text(day), "value": _number(value, str(day))}
        for as_of, day, value in cells
        if not pd.isna(value)
    ]
    return {"forecasts": rows, "unit": units.pop() if units else None}


def _cells(data: Data, missing: Missing, units: bool) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Each value with its series, date and unit. `.array` keeps a number's own precision."""
    if isinstance(data, pd.Series) and data.index.nlevels == 1:
        yield from _column(data.name, data.index, data)
        return
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise TypeError(f"data must be a DataFrame or a Series, not {type(data).__name__}")
    frame = _with_index(data.to_frame("value") if isinstance(data, pd.Series) else data)
    dated_by = next((name for name in ("date", "period") if name in frame), None)
    dates = frame.pop(dated_by) if dated_by else frame.index
    if "series_id" not in frame:
        if missing == "withdraw":
            raise ValueError("a gap in a wide frame never withdraws; use a long frame or a Series")
        for series_id, values in frame.items():
            yield from _column(series_id, dates, values)
        return
    if "value" not in frame:
        raise ValueError("a long frame has series_id, date and value, and value is not there")
    known = ("series_id", "value", "unit") if units else ("series_id", "value")
    if others := [name for name in frame if name not in known]:
        raise ValueError(f"a long frame has series_id, date and value; drop {others}")
    stated_units = frame["unit"] if "unit" in frame else [None] * len(frame)
    yield from zip(frame["series_id"], dates, frame["value"].array, stated_units, strict=True)


def _column(
    series_id: Any, dates: Iterable[Any], values: pd.Series
) -> Iterator[tuple[Any, Any, Any, None]]:
    return ((series_id, *cell, None) for cell in zip(dates, values.array, strict=True))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy in which the index levels that name a field are columns."""
    fields = ("series_id", "date", "period", "as_of", "source")
    levels = [name for name in frame.index.names if name in fields and name not in frame]
    return frame.reset_index(levels) if levels else frame.copy(deep=False)


def _date_text(day: Any) -> str | None:
    if not isinstance(day, str | date | pd.Period) or pd.isna(day):
        raise ValueError(
            f"{day!r} is not a date; give a PeriodIndex, a DatetimeIndex or a `date` column"
        )
    return period_text(day)


def _number(value: Any, place: str) -> float:
    """By way of its text, so that a float32's 4.9 is not stored as 4.900000095."""
    with suppress(ValueError):
        if math.isfinite(number := float(str(value))):
            return number
    raise ValueError(f"{place}: {value!r} is not a finite number")
