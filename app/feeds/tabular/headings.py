"""A table that has been found, and which of the rows above it names its series."""

from collections import Counter
from dataclasses import dataclass

from app.errors import InvalidError
from app.feeds.tabular.dates import is_date
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import is_unit, meaning


@dataclass(frozen=True)
class Layout:
    head: list[list[str]]
    body: Sheet
    date_column: int
    rest: Sheet | None = None  # from the heading of another table below

    def labelled(self, sense: str) -> list[str] | None:
        """The heading row whose label has this meaning."""
        return next((row for row in reversed(self.head) if self._label(row) == sense), None)

    def naming_rows(self, columns: list[int]) -> list[list[str]]:
        return [
            row
            for row in self.head
            if self._label(row) in (None, "date", "id", "name")
            and any(row[column] and not is_date(row[column], bare=False) for column in columns)
        ]

    def ids(self, columns: list[int]) -> list[str]:
        """The row of codes, else that beside the dates' heading, else the first; but not units."""
        rows = self.naming_rows(columns)

        def rank(row: list[str]) -> tuple[bool, int, bool]:
            label = row[self.date_column]
            units = all(is_unit(row[column]) for column in columns)
            return (
                units,
                {"id": 0, "date": 1}.get(self._label(row) or "", 2),
                label[-1:] in ("", ":"),
            )

        complete = sorted((row for row in rows if all(row[n] for n in columns)), key=rank)
        row = next(iter(complete or rows[-1:]), [""] * len(self.body.rows[0]))
        if len(rows) > 1 and (not complete or _twice(row, columns) or rank(row)[0]):
            row = self._joined(rows[max(rows.index(row) - 1, 0) :][:2], columns)
        if twice := _twice(row, columns):
            raise InvalidError(
                f"two {'columns' if self.body.axis == 'row' else 'rows'} are named {twice}"
            )
        return row

    def _label(self, row: list[str]) -> str | None:
        return meaning(row[self.date_column]) or meaning(row[0])

    def _joined(self, rows: list[list[str]], columns: list[int]) -> list[str]:
        """Two rows as one. A heading in the upper, as of merged cells, reaches to the next."""
        joined, above = list(rows[-1]), ""
        for column in columns:
            above = rows[0][column] or above
            joined[column] = f"{above} {joined[column]}".strip()
        return joined


def _twice(row: list[str], columns: list[int]) -> str | None:
    counts = Counter(row[column] for column in columns)
    return next((name for name, count in counts.items() if name and count > 1), None)
