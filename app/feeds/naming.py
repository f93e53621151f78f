"""The ids of a file's series: as they are spelled, and apart from each other."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds import descriptions
from app.feeds.forms.contents import Contents, FileSeries, Form
from app.feeds.frequencies import QUARTERLY_SUFFIX
from app.feeds.tabular.encodings import WESTERN, is_garbled
from app.feeds.tabular.metadata import adjustment, code_in, is_code
from app.feeds.tabular.options import settled_by
from app.vintages import cells, consistency
from app.vintages.schemas import LONGEST_NAME, SeriesFields, SeriesFrequency
from model.data.periods import first_days
from model.data.variables import Levels


def spelled(
    contents: Contents, written: Collection[str], stored: Collection[str]
) -> dict[str, str]:
    """Each name's id, less the prefix. One that differs only in case from a known id is that."""
    limits.check(len(written), limits.SERIES, "series")
    prefix = contents.options.prefix
    own = {key.removeprefix(prefix) for key in stored if key.startswith(prefix)}
    known = {key.casefold(): key for key in descriptions.catalogued()}
    counts = Counter(name.casefold() for name in written)
    if 2 * len(counts.keys() & known.keys()) < len(counts):
        known = {}
    known |= {key.casefold(): key for key in own}
    found = {}
    for name in written:
        if contents.guessed_encoding == WESTERN and is_garbled(name):
            raise InvalidError(
                f"the name {name!r} is neither UTF-8 nor likely to be Windows-1252; "
                + settled_by("encoding", "NAME")
            )
        exact = name in own or counts[name.casefold()] > 1
        found[name] = name if exact else known.get(name.casefold(), name.replace("\xa0", " "))
    return found


def within_limit(name: str) -> str:
    """A title that is too long gives way to its code, or else is cut and given a checksum."""
    if len(name) <= LONGEST_NAME:
        return name
    checksum = hashlib.sha256(name.encode()).hexdigest()[:6]
    return f"{name[: LONGEST_NAME // 2].rstrip()}… {checksum}"


def with_origin(series: FileSeries) -> FileSeries:
    """A code beside the id is the series' origin, and replaces an id that is too long."""
    if series.form in (Form.FRED_MD, Form.FRED_QD):
        return series
    key, said = series.id, series.metadata
    code = said.code if series.form is Form.LONG or is_code(said.code) else code_in(key)
    if len(key) > LONGEST_NAME:
        key, said = code or within_limit(key), replace(said, title=key)
    said = replace(said, code=code * (code != key), title=said.title * (said.title != key))
    return replace(series, id=key, metadata=said)


def one_series_an_id(contents: Contents, found: Sequence[FileSeries]) -> list[FileSeries]:
    """Tables that agree on a series are joined. Where they differ, the first keeps the id."""
    kept: dict[str, FileSeries] = {}
    for series in found:
        key, first = series.id, kept.get(series.id)
        if first and (both := _joined(first, series)):
            kept[key] = both
            contents.notes.append(f"{key} is in more than one table, and they were joined")
        elif first is None:
            kept[key] = series
        elif _quarterly_beside_monthly(first, series) and key + QUARTERLY_SUFFIX not in kept:
            first, series = sorted(
                (first, series), key=lambda x: x.frequency is SeriesFrequency.QUARTERLY
            )
            kept[key] = first
            apart = _apart(series, key + QUARTERLY_SUFFIX, first)
            kept[apart.id] = replace(apart, stated=SeriesFields(modelled=False))
            contents.notes.append(f"the quarterly {key} is stored as {apart.id}")
        else:
            title = series.metadata.title.removesuffix(f", {key}")[:60]
            titled = title and series.metadata.title != first.metadata.title
            label = series.sheet if series.sheet != first.sheet else title if titled else "2"
            longer, count = f"{key} ({label})", 2
            while longer in kept and not (both := _joined(kept[longer], series)):
                longer, count = f"{key} ({label}, {count})", count + 1
            kept[longer] = (kept.get(longer) and both) or _apart(series, longer, first)
            contents.notes.append(f"another {key}, with other values, is stored as {longer}")
    return list(kept.values())


def files_apart(files: Sequence[Contents]) -> None:
    """Different series under one id, in the files of one import, are named after their files.

    Series that state their origin need not be: the store keeps them apart.
    """
    holders: dict[str, list[tuple[Contents, int]]] = defaultdict(list)
    for contents in files:
        for at, series in enumerate(contents.series):
            if series.form.is_plain and not series.metadata.code:
                holders[series.id.casefold()].append((contents, at))
    for held in holders.values():
        found = [contents.series[at] for contents, at in held]
        pairs = zip(held, held[1:], found, found[1:], strict=False)
        if any(
            a is not b and consistency.is_another_series(x.latest, y.latest)
            for (a, _), (b, _), x, y in pairs
        ):
            stems = {contents.path: PurePath(contents.path).stem for contents, _ in held}
            folders = len(set(stems.values())) < len(stems)
            for (contents, at), series in zip(held, found, strict=True):
                name = after_file(contents, series, folders)
                contents.series[at] = replace(series, id=name, named_after_file=False)


def after_file(contents: Contents, series: FileSeries, with_folder: bool = False) -> str:
    path = PurePath(contents.path)
    stem = f"{path.parent.name} {path.stem}".strip() if with_folder else path.stem
    return stem if len(contents.series) == 1 else f"{stem} {series.id}"


def _joined(first: FileSeries, second: FileSeries) -> FileSeries | None:
    """As one series, if they have one frequency and no value in dispute."""
    if None not in (pair := {first.frequency, second.frequency}) and len(pair) > 1:
        return None
    vintages = dict(first.vintages)
    for publication, levels in second.vintages.items():
        if (own := vintages.get(publication)) is not None:
            own, levels = (cells.overlay([cells.EMPTY, each]) for each in (own, levels))
            by_month = first.frequency not in (SeriesFrequency.DAILY, SeriesFrequency.WEEKLY)
            if by_month:
                period = (first.frequency or second.frequency or SeriesFrequency.MONTHLY).period
                own, levels = (x._replace(dates=first_days(x.dates, period)) for x in (own, levels))
            places, shared = cells.matches(own, levels)
            if not np.allclose(own.values[places[shared]], levels.values[shared], 1e-9, 0, True):
                return None
            levels = cells.overlay([levels, own])
            if not shared.any() and not _carries_on(own, levels):
                return None
        vintages[publication] = levels
    if len(vintages) > 1 and any(each.released is None for each in vintages):
        return None
    order = sorted(vintages, key=lambda each: each.released or ())
    frequency = first.frequency or second.frequency
    return replace(first, vintages={each: vintages[each] for each in order}, frequency=frequency)


def _carries_on(first: Levels, both: Levels) -> bool:
    """Whether the steps from one table's values to the other's are like those within them."""
    own = np.isin(both.dates, first.dates)
    steps, across = np.nan_to_num(abs(np.diff(both.values))), own[1:] != own[:-1]
    return bool(across.all() or np.median(steps[across]) <= 3 * steps[~across].max())


def _quarterly_beside_monthly(first: FileSeries, second: FileSeries) -> bool:
    return (first.frequency is SeriesFrequency.QUARTERLY) != (
        second.frequency is SeriesFrequency.QUARTERLY
    )


def _apart(series: FileSeries, longer: str, first: FileSeries) -> FileSeries:
    """A code that both have is the origin of the first alone."""
    said = series.metadata
    adjusted = said.seasonally_adjusted
    said = replace(
        said,
        code="" if said.code == first.metadata.code else said.code,
        title="" if said.title in (series.id, first.metadata.title) else said.title,
        seasonally_adjusted=adjustment([series.sheet]) if adjusted is None else adjusted,
    )
    return replace(series, id=longer, metadata=said, named_after_file=False)
