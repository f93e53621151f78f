"""Layouts that spread a period over several cells, or put more than a period in one.

Each step gives the sheet again with every period in one cell of a column, or nothing if the layout
is not its own. A new layout is one more function in `STEPS`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from app.feeds.tabular.dates import Grain, bare, parse_date
from app.feeds.tabular.numbers import is_number, is_word
from app.feeds.tabular.periods import (
    WHOLE_YEAR,
    is_date,
    is_year,
    part_of_year,
    parts_of_year,
)
from app.feeds.tabular.sheets import Sheet, filled
from app.feeds.tabular.vocabulary import is_fiscal, labels, meaning, period_mark
from app.feeds.tabular.years import with_years

LEADING_COLUMNS = 40  # how far in the dates may be
_UNBROKEN_ROWS = 150  # at the start of a sample, which then takes strides
_FINEST_FIRST = "WMQHA"
_COUNTED = {"M": list(map(str, range(1, 13))), "Q": list("1234")}


def years_by_periods(sheet: Sheet) -> Sheet | None:
    """A row for each year, and a column for each month or quarter."""
    if not any(map(_grid_heading, sheet.rows[:LEADING_COLUMNS])):
        return None
    rows: list[list[str]] = []
    lines: list[int] = []
    dropped: list[str] = []
    grid: dict[int, str] = {}
    keys, groups, last_year, year_column = 0, {"": 0}, "", 0
    above, group_of = [""] * sheet.width, [""] * sheet.width
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        cells = [cell.strip() for cell in row]
        year = next((n for n in range(keys) if is_year(cells[n])), None)
        valued = any(is_number(cells[column]) for column in grid)
        if year is not None:
            last_year, year_column = cells[year], year
        elif valued and last_year and not cells[year_column]:  # a second row of the same year
            year = year_column
        if heading := _grid_heading(cells):
            last_year = ""
            grid, keys = heading, min(heading)
            repeated = len(set(grid.values())) < len(grid)  # under a heading for each series
            group_of = filled(["", *above[1:]]) if repeated else [""] * sheet.width
            groups = {name: n for n, name in enumerate(dict.fromkeys(group_of[n] for n in grid))}
            if repeated and rows:
                rows.pop(), lines.pop()
            dropped += [cell for n, cell in enumerate(cells) if cell and n > keys and n not in grid]
            fiscal = any(map(is_fiscal, cells[:keys]))
            others = [cell for cell in cells[:keys] if not labels(cell, "year")]
            turned = sheet.axis == "column"  # then what comes before the periods is their title
            headings = [""] * (keys - 1) if turned else others[: keys - 1]
            new = [[title] for title in others if title and turned]
            new += [["date", *headings, *(name or "value" for name in groups)]]
        elif year is not None:
            parts = list(dict.fromkeys(grid.values()))
            values = {part: [""] * len(groups) for part in parts}
            for column, part in grid.items():
                values[part][groups[group_of[column]]] = row[column]
            dated = with_years([last_year] * len(parts), parts, fiscal=fiscal)
            others = cells[:year] + cells[year + 1 : keys]
            new = [[day, *others, *values[part]] for day, part in zip(dated, parts, strict=True)]
        elif valued:
            new, dropped = [], [*dropped, " ".join(filter(None, cells[:keys])) or "no year"]
        else:  # a title or a note
            new = [[text]] if (text := " ".join(filter(None, cells))) else []
        rows += new
        lines += [line] * len(new)
        above = cells
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    notes = tuple(f"the values under {name} were left out" for name in dict.fromkeys(dropped))
    return replace(sheet, rows=rows, lines=lines, notes=notes)


def year_beside_period(sheet: Sheet) -> Sheet | None:
    """A column of years, perhaps filled only where they change, and one of months or quarters."""
    sample = sheet.sample(LEADING_COLUMNS)
    years = {n: top for n, cells in enumerate(sample) if (top := _first_year(cells)) is not None}
    groups = defaultdict(list)
    for column, cells in enumerate(sample):
        headed = [n for n, top in years.items() if labels(_heading(sample[n], top), "year")]
        after = next(iter(headed), column + 1 if column + 1 in years else None)
        year = max((n for n in headed or years if n < column), default=after)
        if year is not None and column not in years:
            top = years[year]
            parts, beside = cells[top:], column == year + 1
            if _holds_parts(parts, _heading(cells, top), beside) or (
                abs(column - year) == 1 and _counts_periods(sample[year][top:], parts)
            ):
                groups[year].append(column)
    if not groups:
        return None
    rows = [list(row) for row in sheet.rows]
    for year, columns in groups.items():
        _join(rows, years[year], year, columns)
    return replace(sheet, rows=rows)


def year_above_periods(sheet: Sheet) -> Sheet | None:
    """One column in which only a year's first period, or a row of its own, gives the year."""
    for column, cells in enumerate(sheet.sample(LEADING_COLUMNS // 4)):
        if not any(map(_year_in, cells)):
            continue
        counted = any(re.fullmatch(r"\d{4}[./] ?\d\d?", cell) for cell in cells if " " in cell)
        numbers = {cell for cell in cells if counted and re.fullmatch(r"\d\d?", cell)}
        if len(({part_of_year(cell) for cell in cells} | numbers) - {None, WHOLE_YEAR}) < 2:
            continue
        cells, rows = sheet.column(column), [list(row) for row in sheet.rows]
        parts = [
            x if x in numbers else part for x, part in zip(cells, parts_of_year(cells), strict=True)
        ]
        own = [part or _part_in(cell) for cell, part in zip(cells, parts, strict=True)]
        for row, part, day in zip(
            rows, parts, with_years(list(map(_year_in, cells)), own), strict=True
        ):
            row[column] = day if part and day else row[column]
        return replace(sheet, rows=rows)
    return None


def period_above_keys(sheet: Sheet) -> Sheet | None:
    """A period that is written once, for the several rows of its countries or sectors."""
    for column, cells in enumerate(sheet.sample(LEADING_COLUMNS // 4)):
        dated = [(n, cell) for n, cell in enumerate(cells[:200]) if is_date(cell, numeric=False)]
        below = [sheet.rows[n + 1] for n, _ in dated if n + 1 < len(sheet.rows)]
        shared = sum(not row[column].strip() and any(map(is_number, row)) for row in below)
        if shared > max(len(dated) / 2, 1):
            rows, last = [list(row) for row in sheet.rows], ""
            for row in rows:
                if cell := row[column].strip():
                    last = cell if is_date(cell, numeric=True) else ""
                elif any(map(is_number, row)) and any(map(is_word, row)):
                    row[column] = last
            return replace(sheet, rows=rows)
    return None


def label_with_period(sheet: Sheet) -> Sheet | None:
    """Cells like 'Volume index 2016M07', as PX-Web writes them."""
    for column, cells in enumerate(sheet.sample(LEADING_COLUMNS // 4)):
        if 2 * sum(bool(_label_and_period(cell)) for cell in cells) > max(len(cells), 4):
            rows = [
                [
                    *row[:column],
                    *(_label_and_period(row[column].strip()) or ("", row[column])),
                    *row[column + 1 :],
                ]
                for row in sheet.rows
            ]
            return replace(sheet, rows=rows)
    return None


STEPS: tuple[Callable[[Sheet], Sheet | None], ...] = (
    years_by_periods,
    year_beside_period,
    year_above_periods,
    period_above_keys,
    label_with_period,
)


def _grid_heading(row: Sequence[str]) -> dict[int, str]:
    """The columns of months, or else of quarters, if the row has a year's worth of them."""
    cells = [cell.strip() for cell in row[:200]]
    if not any(cells[1:]) or is_year(cells[0]):
        return {}
    parts = parts_of_year(cells)
    numbers = [cell.lstrip("0") for cell in cells[1:] if cell.isdigit()]
    if labels(cells[0], "year") and cells[0] and numbers in (_COUNTED["M"], _COUNTED["Q"]):
        mark = "M" if len(numbers) == 12 else "Q"
        parts = [mark + cell.lstrip("0") if cell.isdigit() else None for cell in cells]
    for mark, fewest in (("M", 6), ("Q", 4), ("H", 2)):
        grid = {n: part for n, part in enumerate(parts) if n and part and part[0] == mark}
        if len(set(grid.values())) >= fewest:
            return grid
    return {}


def _first_year(cells: list[str]) -> int | None:
    """Where the years begin, in a column that holds little else from there on."""
    years = [n for n, cell in enumerate(cells) if is_year(cell)]
    if not years:
        return None
    others = [cell for cell in cells[years[0] :] if cell and not is_year(cell)]
    unlike = sum(is_number(cell) or is_date(cell, numeric=False) for cell in others)
    return years[0] if unlike <= len(years) / 2 else None


def _heading(cells: Sequence[str], top: int) -> str:
    return next((cell for cell in reversed(cells[max(top - 3, 0) : top]) if cell), "")


def _holds_parts(cells: list[str], heading: str, beside: bool) -> bool:
    cells = [cell for cell in cells if cell]
    dated = meaning(heading) == "date" or bool(period_mark(heading)) or labels(heading, "day")
    if not dated and all(re.fullmatch("M[0-4]" if beside else "M[0-4]|[IVX]+", x) for x in cells):
        return False  # monetary aggregates, or numbered regions
    if not (dated or beside) and len(set(cells)) < 2:
        return False
    numbers = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,2}", cell)]
    count = sum(part not in (None, WHOLE_YEAR) for part in parts_of_year(cells))
    return 2 * (count + len(numbers) * dated) > len(cells)


def _counts_periods(years: list[str], cells: list[str]) -> bool:
    """Tell months and quarters under any heading: they count to 12 or 4, and start again."""
    rows = [(year, cell) for year, cell in zip(filled(years), cells, strict=True) if cell]
    numbered = [(year, int(cell)) for year, cell in rows if re.fullmatch("[0-9]{1,2}", cell)]
    numbers = [number for (_, number), _ in groupby(numbered[:_UNBROKEN_ROWS])]
    steps, most = [b - a for a, b in pairwise(numbers)], max((n for _, n in numbered), default=0)
    if most not in (4, 12) or 2 * len(numbered) <= len(rows) or 0 in numbers:
        return False
    in_turn = max(sum(step % most == way for step in steps) for way in (1, most - 1))
    return len(steps) > 2 and in_turn >= (0.8 if most == 12 else 0.95) * len(steps)


def _is_period(row: list[str], column: int) -> bool:
    cell = row[column].strip()
    counted = cell.isdigit() and len(cell) < 3
    return bool(counted or part_of_year(cell)) and any(map(is_number, row[column + 1 :]))


def _join(rows: list[list[str]], top: int, year: int, columns: list[int]) -> None:
    """Write each row's finest period into the first of the `columns`, and empty the others."""
    while top and not rows[top - 1][year].strip() and _is_period(rows[top - 1], columns[0]):
        top -= 1  # the year is not written beside the first period
    above = {n: _heading([row[n].strip() for row in rows[:top]], top) for n in (year, *columns)}
    days = next((n for n in columns[1:] if labels(above[n], "day")), None)
    body, found = rows[top:], {}
    for column in (n for n in columns if n != days):
        cells, mark = [row[column].strip() for row in body], period_mark(above[column])
        numbered = [mark + cell if re.fullmatch("[0-9]{1,2}", cell) else None for cell in cells]
        found[column] = [a or b for a, b in zip(numbered, parts_of_year(cells), strict=True)]
    finest = max(found.values(), key=lambda parts: len(set(parts)))
    for column, other in list(found.items()):  # a dimension varies within a period
        pairs = {(a, b) for a, b in zip(finest, other, strict=True) if a and b}
        if len(pairs) > len({a for a, _ in pairs}):
            del found[column]
    columns = [n for n in columns if n in found or n == days]
    parts = [
        min(filter(None, each), key=lambda part: _FINEST_FIRST.find(part[0]), default="")
        for each in zip(*found.values(), strict=True)
    ]
    years = [row[year].strip() if re.search(r"\d\d|元", row[year]) else "" for row in body]
    years = [cell if is_year(cell) or part else "" for cell, part in zip(years, parts, strict=True)]
    dated = with_years(years, parts, fiscal=is_fiscal(above[year]))
    for row, day in zip(body, dated, strict=True):
        if day:
            row[columns[0]] = day if days is None else f"{day}D{row[days].strip()}"
    for n, row in enumerate(rows):
        own = row[columns[0]].strip()
        if not own or (n < top and meaning(row[year]) == "date"):
            own = row[year]
        for column in (year, *columns):
            row[column] = ""
        row[columns[0]] = own


def _year_in(cell: str) -> str:
    """The year of a period, written as a year."""
    if is_year(cell):
        return cell
    found = parse_date(cell) if not is_number(cell) and re.search(r"\d{4}", bare(cell)) else None
    return str(found.day.year) if found else ""


def _part_in(cell: str) -> str:
    """The month or quarter of a period that is written with its year."""
    found = parse_date(cell) if _year_in(cell) else None
    if found is None or found.grain not in (Grain.MONTH, Grain.QUARTER):
        return ""
    return f"M{found.day.month + 2 * (found.grain is Grain.QUARTER)}"


def _label_and_period(cell: str) -> tuple[str, str] | None:
    (label, _, last), (first, _, rest) = cell.rpartition(" "), cell.partition(" ")
    for words, period in ((label, last), (rest, first)):
        if words and is_date(period, numeric=False) and not is_date(cell, numeric=True):
            return words.strip(), period
    return None
