"""Which of the rows above a table name its series."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from app.feeds.tabular.layout import Layout
from app.feeds.tabular.numbers import is_word
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.vocabulary import PUBLICATION, folded, is_unit, labels, meaning

Names = dict[int, str]  # by column


def column_names(layout: Layout, columns: Sequence[int]) -> Names:
    """A name for each column, which is empty where nothing heads it.

    Two are alike only where a single row of headings repeats one.
    """
    rows = naming_rows(layout, columns)
    names: Names = dict.fromkeys(columns, "")
    for names in _candidates(layout, rows, columns):
        if all(names.values()) and not _repeated(names):
            return names
    if len(rows) == 1 and layout.body.axis == "row":
        return names
    return _told_apart(layout, rows, names)


def names_by_position(layout: Layout, columns: Sequence[int]) -> Names:
    """The ids that the table has if no label but ours is understood, as older stores have them."""
    rows = naming_rows(layout, columns)
    found = _candidates(layout, rows, columns, by_label=False)
    return next((names for names in found if not _repeated(names)), {})


def describes(heading: str) -> bool:
    """Whether a row with this label says something of the series, and does not name them."""
    return any(labels(heading, sense) for sense in ("unit", "scale", "flag", "remark"))


def labelled(layout: Layout, sense: str) -> list[str] | None:
    """The last heading row whose label has this meaning."""
    return next((row for row in reversed(layout.head) if _meaning(layout, row) == sense), None)


def label(layout: Layout, row: list[str]) -> str:
    return row[layout.date_column] or row[0]


def naming_rows(layout: Layout, columns: Sequence[int]) -> list[list[str]]:
    return [
        row
        for row in layout.head
        if _meaning(layout, row) in (None, "date", "id", "name")
        or (_meaning(layout, row) == "year" and any(is_word(row[column]) for column in columns))
        if any(row[column] and not is_date(row[column], numeric=False) for column in columns)
    ]


def stacked(layout: Layout, rows: Sequence[list[str]], columns: Sequence[int]) -> Names:
    """Rows as one. A heading reaches to the next in its row, or in a row above, as if merged."""
    names, path = {}, [""] * len(rows)
    for column in range(min(layout.date_column + 1, *columns), max(columns) + 1):
        cells = [row[column] for row in rows] if column != layout.date_column else []
        start = next((depth for depth, cell in enumerate(cells) if cell), None)
        if start is not None:
            path[start:] = cells[start:]
        names[column] = " ".join(dict.fromkeys(filter(None, path))) if start is not None else ""
    return {column: names[column] for column in columns}


def varying(layout: Layout, rows: Sequence[list[str]]) -> list[list[str]]:
    """Those of the rows that are no title, which would stand over every column alike."""
    after = slice(layout.date_column + 1, None)
    return [row for row in rows if len(set(filter(None, row[after]))) > 1 or row is rows[-1]]


def _candidates(
    layout: Layout, rows: list[list[str]], columns: Sequence[int], *, by_label: bool = True
) -> Iterator[Names]:
    """The row of ids, else that beside the dates' heading, else the first; but not of units.

    Then a row of codes, then the first choice with its neighbour, and then all the rows.
    """
    if not rows:
        return

    def rank(row: list[str]) -> tuple[bool, int, bool]:
        own = label(layout, row) if by_label else ""
        sense = "id" if labels(own, "code") and not folded(own) else _meaning(layout, row)
        return (
            all(is_unit(row[column]) for column in columns) or describes(own),
            {"id": 0, "date": 1}.get(sense or "", 2),
            row[layout.date_column][-1:] in ("", ":"),
        )

    complete = sorted((row for row in rows if all(row[n] for n in columns)), key=rank)
    best = next(iter(complete), rows[-1])
    if len(rows) == 1 or (complete and not rank(best)[0]):
        yield _cells(best, columns)
    if len(rows) > 1:
        coded = (row for row in complete if by_label and labels(label(layout, row), "code"))
        yield from (_cells(row, columns) for row in coded)
        yield stacked(layout, rows[max(rows.index(best) - 1, 0) :][:2], columns)
        yield stacked(layout, varying(layout, rows), columns)


def _cells(row: list[str], columns: Sequence[int]) -> Names:
    return {column: row[column] for column in columns}


def _told_apart(layout: Layout, rows: list[list[str]], names: Names) -> Names:
    """A repeated name takes that of the heading under which it stands, or else a number."""
    repeated, parents = set(_repeated(names)), _parents(layout, rows, names)
    longer = {
        column: f"{parents[column]} {name}".strip() if name in repeated else name
        for column, name in names.items()
    }
    seen: Counter[str] = Counter()
    for column, name in longer.items():
        seen[name] += 1
        longer[column] = f"{name} ({seen[name]})" if name and seen[name] > 1 else name
    return longer


def _parents(layout: Layout, rows: list[list[str]], names: Names) -> Names:
    """For each column, the last heading before it that has no values or is indented less."""
    parents, stack = {}, list[tuple[float, str]]()
    for column in range(layout.body.width):
        own = names.get(column) or next((row[column] for row in rows[::-1] if row[column]), "")
        if column <= layout.date_column or not own:
            parents[column] = ""
            continue
        depth = layout.indents.get(column, 0) - 0.5 * (column not in names)
        while stack and stack[-1][0] >= depth:
            stack.pop()
        parents[column] = re.sub(r":$", "", stack[-1][1]) if stack else ""
        stack.append((depth, own))
    return parents


def _meaning(layout: Layout, row: list[str]) -> str | None:
    own, first = row[layout.date_column], meaning(row[0])
    if own in PUBLICATION and (own != "seasonal_adjustment" or {"none", "x13"} & set(row)):
        return own
    return meaning(own) or (first if not own or row is not layout.header or first == "id" else None)


def _repeated(names: Names) -> list[str]:
    return [name for name, count in Counter(names.values()).items() if name and count > 1]
