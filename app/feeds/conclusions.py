"""What is concluded of a file's series: their published form, seasonality and transform."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.errors import InvalidError
from app.feeds.publication import WORDS, guess_publication
from app.feeds.titles import Cue, cues, measure
from app.vintages import series
from app.vintages.schemas import SeriesFields, SeriesFrequency, SeriesOut
from model.data.conversion import unadjusted
from model.data.panel import monthly
from model.data.periods import first_days
from model.data.seasonal.detection import is_seasonal
from model.data.suggestions import suggest_transform
from model.data.transforms import Transform
from model.data.variables import Levels, PublishedAs

PLAIN = SeriesFields(
    published_as=PublishedAs.LEVEL,
    year_to_date=False,
    january_with_february=False,
    seasonal_adjustment="none",
)
_DEFAULTS = PLAIN.model_dump(exclude_none=True) | {"aggregation": "mean"}


class Evidence(NamedTuple):
    published: Levels
    frequency: SeriesFrequency | None
    said: SeriesFields  # by its file, and believed


class Conclusion(NamedTuple):
    fields: SeriesFields
    doubts: tuple[str, ...] = ()


def conclusions(evidence: Mapping[str, Evidence]) -> dict[str, Conclusion]:
    """Conclude for each series. Quarterly growth is taken to be at the same rate as GDP's."""
    # A stated transform describes the values as they are, and leaves nothing to guess.
    titles = {key: _title(key, x.said) for key, x in evidence.items() if not x.said.transform}
    said = {key: cues(titles[key], evidence[key].said.unit_of_measure or "") for key in titles}
    headline, concluded = None, {}
    for key in sorted(titles, key=lambda key: (Cue.GDP not in said[key], len(titles[key]))):
        concluded[key] = _conclusion(titles[key], evidence[key], said[key], headline)
        form = concluded[key].fields.published_as
        is_gdp = Cue.GDP in said[key] and evidence[key].frequency is SeriesFrequency.QUARTERLY
        if is_gdp and form in (PublishedAs.PERCENT, PublishedAs.ANNUAL_RATE):
            headline = headline or form
    return {key: concluded.get(key, Conclusion(SeriesFields())) for key in evidence}


def unusual_fields(described: SeriesFields | SeriesOut) -> dict[str, str | bool]:
    """Return those of the fields on how it is published that differ from their defaults."""
    values = described.model_dump(mode="json", include=set(_DEFAULTS), exclude_none=True)
    return {name: value for name, value in values.items() if value != _DEFAULTS[name]}


def in_words(described: SeriesOut) -> str:
    """Say how a series is published, and what is done to it."""
    is_stock = described.frequency is SeriesFrequency.QUARTERLY and described.aggregation == "last"
    phrases = {
        WORDS[described.published_as]: True,
        "year to date": described.year_to_date,
        "January with February": described.january_with_february,
        "at the quarter's end": is_stock,
        "summed by month": described.aggregation == "sum",
        "to be seasonally adjusted": described.seasonal_adjustment == "x13",
    }
    return ", ".join(phrase for phrase, applies in phrases.items() if applies)


def _title(series_id: str, said: SeriesFields) -> str:
    return series_id if said.name in (None, series_id) else f"{series_id}; {said.name}"


def _conclusion(
    title: str, evidence: Evidence, said_in_title: frozenset[Cue], headline: PublishedAs | None
) -> Conclusion:
    published, frequency, said = evidence
    frequency = frequency or SeriesFrequency.MONTHLY
    published = by_period(published, frequency)
    guess = guess_publication(published, frequency, said_in_title, said, headline)
    doubts = tuple(guess.doubts)
    stated = said.model_dump(include={*_DEFAULTS, "unit"}, exclude_none=True)
    fields = {name: getattr(guess, name, None) for name in _DEFAULTS} | stated
    try:
        described = series.described("series", SeriesFields(frequency=frequency, **fields))
    except InvalidError:  # the guess contradicts what is stated
        described, doubts = series.described("series", SeriesFields(frequency=frequency)), ()
    variable = described.variable()
    levels = monthly(unadjusted(variable, published).levels, "mean")
    if said.seasonal_adjustment:
        seasonal = said.seasonal_adjustment == "x13"
    else:
        seasonal = not said.seasonally_adjusted and (
            variable.is_year_on_year or is_seasonal(levels, frequency.period)
        )
    if described.published_as.growth_unit:
        transform = Transform.LOG_DIFF
    else:
        kind = measure(title, said.unit_of_measure or "")
        transform = suggest_transform(levels, frequency.period, kind, seasonal=seasonal)
    concluded = {"transform": transform, "seasonal_adjustment": "x13" if seasonal else None}
    return Conclusion(SeriesFields.model_validate(unusual_fields(described) | concluded), doubts)


def by_period(published: Levels, frequency: SeriesFrequency) -> Levels:
    """Return one value for each period, in order, dated by its first day."""
    if frequency.is_aggregated:
        return published
    days, firsts = np.unique(first_days(published.dates, frequency.period), return_index=True)
    return Levels(days, published.values[firsts])
