"""The small print that says which series d2fm converted or adjusted."""

from collections.abc import Callable, Sequence

from app.reports.note.formats import label, listed
from app.reports.note.record import Note
from model.data.variables import Variable

_MOST_NAMES = 2
_STEPS: dict[str, Callable[[Variable], bool]] = {
    "Chained from published growth rates": lambda x: x.published_as.growth_unit is not None,
    "Split from year-to-date figures": lambda x: x.year_to_date,
    "January split from February": lambda x: x.january_with_february and not x.year_to_date,
    "Seasonally adjusted by d2fm, for the model and where marked s.a.": lambda x: x.is_adjusted,
}


def conversions(note: Note) -> list[str]:
    """Return a sentence for each step that some series takes. The note's own is named first."""
    variables = sorted(note.variables.values(), key=lambda x: x.id != note.series_id)
    return [
        f"{step}: {some_names(names)}."
        for step, applies in _STEPS.items()
        if (names := [x.name or x.id for x in variables if applies(x)])
    ]


def some_names(names: Sequence[str]) -> str:
    more = [f"{len(names) - _MOST_NAMES} more"] if names[_MOST_NAMES:] else []
    return listed([label(name, 30) for name in names[:_MOST_NAMES]] + more)
