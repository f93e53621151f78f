"""A guess at how a series is published: as levels, as growth, or for the year to date.

The title speaks first. The values decide where it is silent, and overrule it where they plainly
contradict it. A wrong guess is worse than none, so weak evidence leaves a series as levels.
"""

from dataclasses import dataclass, field

from app.feeds.titles import Cue
from app.vintages.schemas import SeriesFields, SeriesFrequency
from model.data.signatures import Signature
from model.data.variables import Aggregation, Levels, PublishedAs

# The usual size of GDP's growth plus its spread is near 1.3 on the quarter, and so near 5 at an
# annual rate.
_ANNUAL_RATE_ABOVE = 2.6
_LARGEST_GROWTH = 60.0  # percent, in a usual period
_UNCLEAR_SPAN = "taken as it is: it seems to be growth, but over what span is not clear"
_HORIZONS = {Cue.YEAR, Cue.MONTH, Cue.QUARTER}
_AS_INDEX = {
    PublishedAs.PERCENT: PublishedAs.PREVIOUS_PERIOD_100,
    PublishedAs.YEAR_ON_YEAR: PublishedAs.PREVIOUS_YEAR_100,
}
WORDS = {
    PublishedAs.LEVEL: "levels",
    PublishedAs.PERCENT: "growth on the period before",
    PublishedAs.ANNUAL_RATE: "growth at an annual rate",
    PublishedAs.YEAR_ON_YEAR: "growth on the year before",
    PublishedAs.PREVIOUS_PERIOD_100: "previous period = 100",
    PublishedAs.PREVIOUS_YEAR_100: "previous year = 100",
}


@dataclass
class Guess:
    published_as: PublishedAs = PublishedAs.LEVEL
    year_to_date: bool = False
    january_with_february: bool = False
    aggregation: Aggregation | None = None
    doubts: list[str] = field(default_factory=list)


def guess_publication(
    published: Levels,
    frequency: SeriesFrequency,
    cues: frozenset[Cue],
    stated: SeriesFields,
    headline: PublishedAs | None = None,
) -> Guess:
    """Guess what is not `stated`. `headline` is the form of GDP in the same file."""
    guess = Guess()
    if frequency.is_aggregated:
        is_flow = Cue.FLOW in cues and not cues & {
            *(Cue.AVERAGE, Cue.STOCK, Cue.PERCENT, Cue.NEVER_CHAINED, Cue.CUMULATIVE),
            Cue.OTHER_SPAN,
        }
        return Guess(aggregation="sum" if is_flow else None)
    if not len(published.values):
        return guess
    signature = Signature(published, frequency.period)
    guess.published_as = stated.published_as or _form(signature, cues, headline, guess.doubts)
    if guess.published_as is PublishedAs.LEVEL:
        guess.year_to_date = _is_running_total(signature, cues, guess.doubts)
        is_joint = guess.year_to_date or signature.february_is_double
        is_joint |= Cue.JANUARY_WITH_FEBRUARY in cues
        guess.january_with_february = is_joint and signature.lacks_january
    elif guess.published_as in (PublishedAs.YEAR_ON_YEAR, PublishedAs.PREVIOUS_YEAR_100):
        guess.year_to_date = Cue.CUMULATIVE in cues or signature.settles_each_year
        guess.january_with_february = signature.lacks_january
        if guess.year_to_date and Cue.CUMULATIVE not in cues:
            guess.doubts.append("taken for the year to date, as its moves shrink through each year")
    is_stock = Cue.STOCK in cues and Cue.AVERAGE not in cues and not guess.year_to_date
    if is_stock and frequency is SeriesFrequency.QUARTERLY:
        guess.aggregation = "last"
    return guess


def _is_running_total(signature: Signature, cues: frozenset[Cue], doubts: list[str]) -> bool:
    is_relative = bool(cues & {Cue.PERCENT, Cue.GROWTH, Cue.HUNDRED}) and Cue.AMOUNT not in cues
    if is_relative and not (Cue.FIXED_BASE in cues and signature.is_sawtooth):
        return False
    if signature.is_sawtooth:
        if Cue.CUMULATIVE not in cues and signature.per_year == 4:
            doubts.append("taken for the year to date, as it climbs all year and then starts again")
        return True
    if Cue.CUMULATIVE not in cues or Cue.OTHER_SPAN in cues:
        return False
    if signature.restart > 0.7:
        doubts.append("called cumulative, but not decumulated: no new start in January shows")
        return False
    return True


def _form(
    signature: Signature, cues: frozenset[Cue], headline: PublishedAs | None, doubts: list[str]
) -> PublishedAs:
    is_in_amounts = Cue.AMOUNT in cues and not cues & {Cue.PERCENT, Cue.HUNDRED, Cue.GROWTH}
    if is_in_amounts or Cue.NEVER_CHAINED in cues or Cue.OTHER_SPAN in cues:
        return PublishedAs.LEVEL
    is_named = bool(cues & {*_HORIZONS, Cue.GROWTH}) or {Cue.CHANGE, Cue.PERCENT} <= cues
    is_named |= Cue.PERCENT in cues and bool(cues & {Cue.ANNUALISED, Cue.CUMULATIVE})
    is_named |= {Cue.GDP, Cue.ANNUALISED} <= cues and bool(signature.values.min() < 0)
    is_index = _hovers_about_100(signature, cues)
    if not (is_index or _could_be_growth(signature)):
        if cues & _HORIZONS and Cue.CHANGE not in cues:
            doubts.append("called growth, but taken as levels: its values are not like percentages")
        return PublishedAs.LEVEL
    if not is_named:
        form = _untitled_form(signature, cues, is_index, doubts)
    elif is_index and not cues & _HORIZONS and not signature.has_base_effects:
        form = PublishedAs.LEVEL
    else:
        form = _titled_form(signature, cues, doubts)
    if is_index:
        return _AS_INDEX.get(form, PublishedAs.LEVEL)
    if form is PublishedAs.PERCENT and signature.per_year == 4:
        return _quarterly_or_annualised(signature, cues, headline, doubts)
    return form


def _hovers_about_100(signature: Signature, cues: frozenset[Cue]) -> bool:
    if Cue.HUNDRED in cues and cues & _HORIZONS and Cue.FIXED_BASE not in cues:
        return 70 < signature.median < 200
    is_near = 90 < signature.median < 125 and (signature.values > 70).mean() > 0.9
    return bool(is_near) and Cue.FIXED_BASE not in cues and not _is_level(signature)


def _could_be_growth(signature: Signature) -> bool:
    """Whether its values have the size of percentages, and a rare fall of 100% at most."""
    if not signature.size() < _LARGEST_GROWTH or (signature.values < -100).mean() > 0.02:
        return False
    return not (signature.values.min() > 0 and (_is_level(signature) or signature.is_sawtooth))


def _is_level(signature: Signature) -> bool:
    return len(signature.values) >= 5 * signature.per_year and signature.trends


def _titled_form(signature: Signature, cues: frozenset[Cue], doubts: list[str]) -> PublishedAs:
    """Return the span of what the title calls growth."""
    if Cue.CUMULATIVE in cues and Cue.YEAR not in cues:
        if signature.restart < 0.4 or not (signature.settles_each_year or signature.echo < -0.25):
            doubts.append("taken as it is: it may be growth since December, which is not converted")
            return PublishedAs.LEVEL
        return PublishedAs.YEAR_ON_YEAR
    if Cue.YEAR in cues:
        return PublishedAs.YEAR_ON_YEAR
    if Cue.QUARTER in cues and signature.per_year == 12:
        return PublishedAs.LEVEL
    on_period = PublishedAs.ANNUAL_RATE if Cue.ANNUALISED in cues else PublishedAs.PERCENT
    is_named = bool(cues & {*_HORIZONS, Cue.ANNUALISED})
    if signature.has_base_effects:
        if is_named:
            doubts.append("taken as growth on the year, despite its title: it has base effects")
        return PublishedAs.YEAR_ON_YEAR
    if is_named:
        return on_period
    form = _likelier_span(signature)
    if form is PublishedAs.LEVEL:
        doubts.append(_UNCLEAR_SPAN)
    elif form is PublishedAs.YEAR_ON_YEAR or signature.per_year == 12:
        doubts.append(f"taken as {WORDS[form]} from its values; the title gives no span")
    return form


def _untitled_form(
    signature: Signature, cues: frozenset[Cue], is_index: bool, doubts: list[str]
) -> PublishedAs:
    """Return the span of growth that only the values show, if they do."""
    if cues & {Cue.CHANGE, Cue.FIXED_BASE}:
        return PublishedAs.LEVEL
    is_signed = signature.values.min() < 0 < signature.values.max()
    form = PublishedAs.LEVEL
    if Cue.GDP in cues and signature.per_year == 4:
        # A level of GDP is positive, and stays near to where it was a year before.
        is_varied = is_index or signature.spread > 0.2 * signature.median
        is_growth = is_signed or (is_varied and signature.yearly_persistence < 0.6)
        if is_growth and signature.median > (100 if is_index else -1):
            form = _likelier_span(signature)
        if form is PublishedAs.LEVEL and is_signed and signature.median > 0:
            is_overlapping = signature.echo < -0.1 or not signature.persistence < 0.9
            form = PublishedAs.LEVEL if is_overlapping else PublishedAs.PERCENT
            if is_overlapping:
                doubts.append(_UNCLEAR_SPAN)
        if is_index and form is PublishedAs.YEAR_ON_YEAR and not signature.echo < -0.25:
            form = PublishedAs.LEVEL
    # Changes in a rate, in percentage points, have base effects too, but are smaller.
    elif signature.spread > 1 and (is_index or is_signed) and signature.has_base_effects:
        form = PublishedAs.YEAR_ON_YEAR
    if form is PublishedAs.YEAR_ON_YEAR or (is_index and form is PublishedAs.PERCENT):
        words = WORDS[_AS_INDEX[form] if is_index else form]
        doubts.append(f"taken as {words} from its values alone")
    return form


def _likelier_span(signature: Signature) -> PublishedAs:
    """Tell growth on the year, whose spans overlap, from growth on the period. Else say levels."""
    smooth, rough = (0.8, 0.65) if signature.per_year == 4 else (0.88, 0.7)
    echoes = signature.echo < -0.25 and signature.persistence > 0.45
    if echoes or signature.has_base_effects:
        return PublishedAs.YEAR_ON_YEAR
    if signature.persistence > smooth and signature.echo < -0.1:
        return PublishedAs.YEAR_ON_YEAR
    return PublishedAs.PERCENT if signature.persistence < rough else PublishedAs.LEVEL


def _quarterly_or_annualised(
    signature: Signature, cues: frozenset[Cue], headline: PublishedAs | None, doubts: list[str]
) -> PublishedAs:
    is_large = Cue.GDP in cues and signature.size() + signature.spread > _ANNUAL_RATE_ABOVE
    is_large &= not signature.echo > 0.5  # seasons make large moves too
    if cues & _HORIZONS:
        if is_large and headline is None:
            doubts.append("taken as growth on the quarter, but it is as large as an annual rate")
        return PublishedAs.PERCENT
    if Cue.ANNUALISED in cues:
        return PublishedAs.ANNUAL_RATE
    follows = headline in (PublishedAs.PERCENT, PublishedAs.ANNUAL_RATE)
    reason = ", like GDP" if follows else ", from its size" if Cue.GDP in cues else ""
    if headline is PublishedAs.ANNUAL_RATE if follows else is_large:
        doubts.append(f"taken as growth at an annual rate{reason}; it may be growth on the quarter")
        return PublishedAs.ANNUAL_RATE
    doubts.append(f"taken as growth on the quarter{reason}; it may be at an annual rate")
    return PublishedAs.PERCENT
