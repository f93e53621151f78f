"""The note as one HTML page that needs nothing else."""

from functools import cache
from math import ceil

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from app.reports.note import charts, formats, summary, tables
from app.reports.note.conversions import conversions
from app.reports.note.record import Note
from app.reports.note.tables import Table
from app.reports.note.tiles import tiles

# In pixels, as in note.css. The page fits both A4 and Letter.
_WIDTH, _PATH_WIDTH, _GAP = 704, 440, 20
_SHARED_HEIGHT, _ROW_HEIGHT, _LINE_HEIGHT = 610, 14.5, 16.5  # by charts, tables and the summary
_LOWEST_CHART, _HIGHEST_CHART = 120, 260
_LINE_LENGTH = 105  # in characters


def render(note: Note) -> bytes:
    digits = formats.digits_of(note)
    explanation = None
    if news := note.moving_news:
        explanation = tables.releases(note, news, digits)
    elif note.contributions:
        explanation = tables.made_of(note, note.contributions, digits)
    components = tables.components(note, note.components) if note.components else None
    lower_tables = [each for each in (components, tables.calendar(note, digits)) if each]
    paragraphs = summary.paragraphs(note)
    height = _chart_height(note, paragraphs, explanation, lower_tables)
    drawn = [charts.path(note, _PATH_WIDTH, height, digits)] if note.path else []
    width = _WIDTH - _PATH_WIDTH - _GAP if drawn else _WIDTH
    drawn.append(charts.history(note, width, height, digits))
    page = _template().render(
        note=note,
        period=formats.period_name(note.headline.now.period),
        span=formats.span(note),
        unit=formats.full_unit(note),
        tiles=tiles(note, digits),
        paragraphs=paragraphs,
        charts=drawn,
        explanation=explanation,
        lower_tables=lower_tables,
        small_print=[summary.source(note), *summary.caveats(note)],
    )
    return page.encode()


def _chart_height(
    note: Note, paragraphs: list[str], upper: Table | None, lower: list[Table]
) -> int:
    """The charts take the room that the words and the tables leave."""
    lines = sum(ceil(len(each) / _LINE_LENGTH) for each in paragraphs)
    rows = (len(upper.rows) if upper else 0) + max((len(each.rows) for each in lower), default=0)
    rows += (note.unit not in formats.ON_PERIOD_BEFORE) + len(conversions(note))
    left = _SHARED_HEIGHT - lines * _LINE_HEIGHT - rows * _ROW_HEIGHT
    return min(max(int(left), _LOWEST_CHART), _HIGHEST_CHART)


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("app.reports.note"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("note.html")
