"""A release's flags: its values that jump, and those that are set aside."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from app.vintages import cells
from app.vintages.consistency import robust_deviation
from app.vintages.statements import SetAside
from app.vintages.tables import Suspect
from model.data.variables import Levels

EXTREME = 10.0  # in robust deviations of the change from one period to the next
_SHORT, _WINDOW, _WHOLESALE, _MOST_FLAGS = 12, 240, 24, 100


def extremes(
    changes: Mapping[str, tuple[Levels, Levels]], in_logs: Collection[str]
) -> list[dict[str, Any]]:
    """The new or revised values that jump, given each series before and after a release.

    Of a series that is revised wholesale, only the new values count.
    """
    keys = [
        key for key, (old, new) in changes.items() if min(len(old.dates), len(new.dates)) >= _SHORT
    ]
    values = np.full((len(keys), _WINDOW), np.nan)
    for row, key in enumerate(keys):
        recent = changes[key][1].values[-_WINDOW:]
        values[row, -len(recent) :] = recent
    with np.errstate(all="ignore"):
        logs = np.array([key in in_logs for key in keys], dtype=bool) & ~(values <= 0).any(axis=1)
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
                flags.append(
                    {
                        "series_id": keys[row],
                        "date": str(after.dates[back]),
                        "value": float(after.values[back]),
                        "deviations": float(deviations[row, back]),
                    }
                )
    return flags[:_MOST_FLAGS]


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
