"""The wide tables of known publishers, which are whole vintages."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidError
from app.feeds.descriptions import FRED_MD, NEW_YORK_FED, frequency_of, known
from app.feeds.forms.contents import FRED_QD, Contents, FileSeries, Form, Publication
from app.feeds.forms.dating import named_day, named_month, whole
from app.feeds.forms.wide import is_fred_md
from app.feeds.tabular.headings import labelled
from app.feeds.tabular.layout import Layout
from app.vintages.schemas import SeriesFrequency
from model.data.periods import Period, month_of


def recognised(contents: Contents, layout: Layout, found: list[FileSeries]) -> list[FileSeries]:
    """The series of a table, as their publisher's if it is one that we know."""
    codes = labelled(layout, "transform")
    coded = codes is not None and codes[layout.date_column].lower().startswith("transform")
    if is_fred_md(layout) and not coded:
        raise InvalidError("a FRED-MD file needs its Transform: row under the header")
    ids = {series.id.casefold() for series in found}
    ids |= {fault.id.casefold() for fault in contents.faults}
    fred_md, new_york = (
        len(ids & set(map(str.casefold, known(catalog)))) for catalog in (FRED_MD, NEW_YORK_FED)
    )
    if found and (is_fred_md(layout) or (coded and 2 * fred_md > len(found))):
        return _as_fred(contents, found, labelled(layout, "factors") is not None)
    if new_york > 0.8 * len(known(NEW_YORK_FED)):
        publication = Publication(named_day(contents.name), NEW_YORK_FED)
        return _published(found, Form.NEW_YORK_FED, publication)
    return found


def _as_fred(contents: Contents, found: list[FileSeries], factors: bool) -> list[FileSeries]:
    """Dated at the end of the month in its name, or else of the month after its last row."""
    uncoded = [series for series in found if series.stated.transform is None]
    for series in uncoded:
        error = InvalidError(f"column {series.id} has no transform code")
        contents.pass_over(series.sheet, series.id, error)
    columns = [levels for each in found for levels in each.vintages.values()]
    longest = max(columns, key=lambda levels: len(levels.dates))
    quarterly = factors or frequency_of(longest) is SeriesFrequency.QUARTERLY
    last = Period(month_of(np.max([levels.dates.max() for levels in columns]).item()))
    month = named_month(contents.name) or (last if whole(last + 1).is_future() else last + 1)
    released = named_day(contents.name) or whole(month)
    form, source = (Form.FRED_QD, FRED_QD) if quarterly else (Form.FRED_MD, FRED_MD)
    coded = [series for series in found if series.stated.transform is not None]
    return _published(coded, form, Publication(released, source))


def _published(found: list[FileSeries], form: Form, publication: Publication) -> list[FileSeries]:
    return [
        replace(each, form=form, vintages={publication: levels})
        for each in found
        for levels in each.vintages.values()
    ]
