"""The note as one HTML page that needs nothing else."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from app.reports.note import charts, formats, summary, tables
from app.reports.note.record import Note
from app.reports.note.tiles import tiles

# In pixels, as in note.css. The page fits both A4 and Letter.
_WIDTH, _PATH_WIDTH, _GAP, _CHART_HEIGHT = 704, 440, 20, 176


def render(note: Note) -> bytes:
    digits = formats.digits_of(note)
    explanation = None
    if news := note.moving_news:
        explanation = tables.releases(note, news, digits)
    elif note.contributions:
        explanation = tables.made_of(note, note.contributions, digits)
    height = _CHART_HEIGHT if explanation else 2 * _CHART_HEIGHT - 60
    drawn = [charts.path(note, _PATH_WIDTH, height, digits)] if note.path else []
    width = _WIDTH - _PATH_WIDTH - _GAP if drawn else _WIDTH
    drawn.append(charts.history(note, width, height, digits))
    components = tables.components(note, note.components) if note.components else None
    page = _template().render(
        note=note,
        period=formats.period_name(note.headline.now.period),
        span=formats.span(note),
        unit=formats.unit_text(note.unit, formats.period_word(note.frequency)),
        tiles=tiles(note, digits),
        paragraphs=summary.paragraphs(note),
        charts=drawn,
        explanation=explanation,
        lower_tables=[each for each in (components, tables.calendar(note, digits)) if each],
        small_print=[summary.source(note), *summary.caveats(note)],
    )
    return page.encode()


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
