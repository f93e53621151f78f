"""Which stored series each of a file's series is, so that one never overwrites another."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from app import times
from app.errors import AnotherSeriesError
from app.feeds.forms.contents import Contents, FileSeries, Form
from app.feeds.naming import after_file, within_limit
from app.feeds.tabular.options import settled_by
from app.vintages import cells, consistency
from app.vintages.force import Force, can_pass_over, how_to_force
from app.vintages.schemas import SeriesFrequency
from model.data.periods import first_days
from model.data.variables import Levels

_COUNTERS = re.compile(r"\(\d+\)|COPY|[\W\d_]")  # what changes in a download's name
_DIMENSIONS = 4  # in a key that no other series is likely to have


@dataclass(frozen=True)
class Store:
    """What reading a file needs to know of the stored series."""

    frequencies: Mapping[str, SeriesFrequency] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)  # by id
    history: Callable[[Collection[str], datetime], Mapping[str, Levels]] = lambda ids, as_of: {}


def identified(
    contents: Contents, found: Sequence[FileSeries], store: Store, *, force: Force
) -> tuple[list[FileSeries], list[str]]:
    """With their final ids, and their origins under the prefix.

    A few that contradict their stored histories are passed over; more refuse the file.
    """
    options, codes = contents.options, Counter(each.metadata.code for each in found)
    by_origin = {origin: key for key, origin in store.origins.items()}
    claims = []
    for series in found:
        code, key = series.metadata.code, within_limit(options.prefixed(series.id))
        origin = options.prefixed(code) if code and codes[code] == 1 else ""
        if (key, origin) != (series.id, code):
            series = replace(series, id=key, metadata=replace(series.metadata, code=origin))
        open_id = series.form.is_plain or series.form is Form.VINTAGES or series.named_after_file
        doubtful = open_id and key != options.prefixed(options.series_id or "")
        claims.append((series, _candidates(contents, series, store, by_origin) if doubtful else []))
    spans = {each.released for series in found for each in series.vintages}
    as_of = max((span.moment() if span else times.now() for span in spans), default=times.now())
    history = store.history({key for _, keys in claims for key in keys}, as_of)
    taken, named, refused = {series.id for series, _ in claims}, [], []
    for series, candidates in claims:
        free = [key for key in candidates if key == series.id or key not in taken]
        final = _chosen(series, free, store, history, force)
        if final is None:
            refused.append(series.id)
            continue
        if final != series.id:
            contents.notes.append(f"{series.id} is stored as {final}")
            series = replace(series, id=final)
        taken.add(final)
        named.append(series)
    if refused:
        stored = len(refused) + sum(series.id in store.frequencies for series in named)
        if not can_pass_over(len(refused), stored):
            raise AnotherSeriesError(_contradiction(refused))
    return named, [f"passed over {_contradiction([key])}" for key in refused]


def _contradiction(series_ids: Sequence[str]) -> str:
    others = f" and {len(series_ids) - 1} more ({', '.join(series_ids[1:20])})"
    return (
        f"{series_ids[0]}{others * (len(series_ids) > 1)}: the file contradicts nearly all of the "
        "stored values, so it seems to be another series. To keep both, "
        f"{settled_by('prefix', 'TEXT')}; if it is the same series, {how_to_force(series_ids)} "
        "replaces them"
    )


def _candidates(
    contents: Contents, series: FileSeries, store: Store, by_origin: Mapping[str, str]
) -> list[str]:
    """The stored series that it may be: by its origin, its id, or an earlier download's id."""
    prefixed = contents.options.prefixed
    keys = [by_origin.get(series.metadata.code, ""), series.id]
    if series.id not in store.frequencies:
        keys += [prefixed(series.former_id), prefixed(after_file(contents, series))]
        if series.named_after_file:
            stem = _COUNTERS.sub("", series.id)
            keys += [key for key in store.frequencies if _COUNTERS.sub("", key) == stem]
    return [key for key in dict.fromkeys(keys) if key in store.frequencies]


def _chosen(
    series: FileSeries,
    candidates: list[str],
    store: Store,
    history: Mapping[str, Levels],
    force: Force,
) -> str | None:
    """The first candidate that nothing speaks against, or else an id of its own if it has one."""
    origin = series.metadata.code
    for key in candidates:
        frequency, stated = store.frequencies[key], store.origins.get(key)
        same_origin, own_id = bool(origin) and stated == origin, key == series.id
        if series.frequency and not series.frequency.fits(frequency):
            if own_id and not origin:
                return key  # and intake refuses it, unless the stored series is empty
            continue
        if same_origin and origin.count(".") >= _DIMENSIONS:
            return key
        before, (dates, values) = history.get(key, cells.EMPTY), series.latest
        said = Levels(
            dates if frequency.is_aggregated else first_days(dates, frequency.period), values
        )
        if not same_origin and ((origin and stated) or (series.named_after_file and not own_id)):
            if consistency.agrees(before, said):
                return key
        elif not consistency.is_another_series(before, said) or (
            force.covers(key) and (own_id or same_origin)
        ):
            return key
    if series.id not in candidates:
        return series.id
    theirs = {store.origins.get(key) for key in candidates}
    if origin and origin not in theirs and within_limit(origin) not in store.frequencies:
        return within_limit(origin)
    return None
