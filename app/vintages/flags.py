"""A release's flags: its values that jump, and those that are set aside."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.vintages import cells
from app.vintages.consistency import robust_deviation
from app.vintages.statements import SetAside
from app.vintages.tables import Suspect
from model.data.converted_jumps import Form, jumps_of
from model.data.variables import Levels

EXTREME = 10.0  # in robust deviations of the change from one period to the next
_SHORT, _WINDOW, _WHOLESALE, _MOST_FLAGS = 12, 240, 24, 100


def extremes(
    changes: Mapping[str, tuple[Levels, Levels]], forms: Mapping[str, Form]
) -> list[dict[str, Any]]:
    """The new or revised values that jump, given each series before and after a release.

    Of a series that is revised wholesale, only the new values count.
    """
    keys = [
        key for key, (old, new) in changes.items() if min(len(old.dates), len(new.dates)) >= _SHORT
    ]
    flags = _of_levels(changes, [key for key in keys if forms[key].is_plain], forms)
    for key in (key for key in keys if not forms[key].is_plain):
        flags += _of_converted(key, *changes[key], forms[key])
    return flags[:_MOST_FLAGS]


def _of_converted(key: str, before: Levels, after: Levels, form: Form) -> list[dict[str, Any]]:
    if not (jumps := jumps_of(after, before, form)):
        return []
    changed = jumps.changed & ~jumps.revised if jumps.revised.sum() > _WHOLESALE else jumps.changed
    rows = np.flatnonzero(changed & (abs(jumps.z) > EXTREME)).tolist()
    return [
        _flag(key, jumps.levels, row, jumps.z[row]) for row in rows if jumps.size(row) > EXTREME
    ]


def _of_levels(
    changes: Mapping[str, tuple[Levels, Levels]], keys: list[str], forms: Mapping[str, Form]
) -> list[dict[str, Any]]:
    values = np.full((len(keys), _WINDOW), np.nan)
    for row, key in enumerate(keys):
        recent = changes[key][1].values[-_WINDOW:]
        values[row, -len(recent) :] = recent
    with np.errstate(all="ignore"):
        logs = np.array([forms[key].takes_logs for key in keys], dtype=bool) & ~(values <= 0).any(
            axis=1
        )
        values[logs] = np.log(values[logs])
        steps = np.diff(values, axis=1)
        spread = robust_deviation(steps)[:, None]
        deviations = np.nan_to_num(np.where(spread > 0, steps / spread, 0.0))
    flags = []
    for row in np.flatnonzero((abs(deviations) > EXTREME).any(axis=1)).tolist():
        before, after = changes[keys[row]]
        places, shared = cells.matches(before, after)
        revised = shared & (before.values[places] != after.values)
        changed = ~shared if revised.sum() > _WHOLESALE else ~shared | revised
        for back in np.flatnonzero(abs(deviations[row]) > EXTREME) - (_WINDOW - 1):
            if changed[back]:
                flags.append(_flag(keys[row], after, int(back), deviations[row, back]))
    return flags


def _flag(key: str, levels: Levels, row: int, deviations: float) -> dict[str, Any]:
    return {
        "series_id": key,
        "date": str(levels.dates[row]),
        "value": float(levels.values[row]),
        "deviations": float(deviations),
    }


def of_suspect(suspect: SetAside, published: Levels) -> list[dict[str, Any]]:
    """A flag for each value. A whole statement has one, on its last value."""
    shown = Levels(published.dates[-1:], published.values[-1:]) if suspect.whole else suspect.levels
    return [
        {
            "series_id": suspect.series_id,
            "date": str(day),
            "value": value,
            "deviations": suspect.deviations,
            "set_aside": True,
            "reason": suspect.reason,
        }
        for day, value in zip(shown.dates, shown.values.tolist(), strict=True)
    ]


def joined(set_aside: list[dict[str, Any]], others: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A series with values set aside has no other flags, which would be the jumps back."""
    ids = {each["series_id"] for each in set_aside}
    return set_aside + [each for each in others if each["series_id"] not in ids]


def counted(flags: list[dict[str, Any]], suspect: Suspect) -> list[dict[str, Any]]:
    """The flags once a suspect has been confirmed or borne out."""
    days = set(map(str, cells.unpack(suspect.cells).dates))
    return [
        each | {"set_aside": False}
        if each["series_id"] == suspect.series_id and (suspect.whole or each["date"] in days)
        else each
        for each in flags
    ]
