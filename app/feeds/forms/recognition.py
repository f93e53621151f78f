"""What each sheet and table of a file is, and so which form reads it."""

from collections import defaultdict
from dataclasses import replace

from app.errors import InvalidError
from app.feeds.files import DataFile
from app.feeds.forms.contents import Contents, FileSeries
from app.feeds.forms.described import is_description, read_descriptions
from app.feeds.forms.legends import Legend, legend_in, with_legend
from app.feeds.forms.lists import is_list
from app.feeds.forms.long import read_long
from app.feeds.forms.published import recognised
from app.feeds.forms.vintage_columns import read_vintages
from app.feeds.forms.wide import read_wide
from app.feeds.tabular.blocks import strays
from app.feeds.tabular.columns import Columns, classify
from app.feeds.tabular.layout import HEADER_ROWS, Layout, counts_years, find_tables, is_long
from app.feeds.tabular.metadata import legend
from app.feeds.tabular.opening import open_sheets
from app.feeds.tabular.options import ReadOptions
from app.feeds.tabular.periods import is_year
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import named_columns


def read_contents(file: DataFile, options: ReadOptions) -> Contents:
    """A sheet that cannot be read is passed over, unless no other can be either."""
    contents = Contents(file.name, options)
    opened = open_sheets(file.content, options, contents.notes)
    contents.guessed_encoding = opened.guessed_encoding
    contents.several_sheets = len(opened.sheets) + opened.others > 1
    among_others = file.among_others or contents.several_sheets
    notes, faults = {}, {}
    for sheet in opened.sheets:
        count, earlier_faults = len(contents.notes), len(contents.faults)
        try:
            _read_sheet(contents, sheet, among_others)
        except InvalidError as error:
            del contents.notes[count:], contents.faults[earlier_faults:]
            contents.refuse_sheet(sheet.name, error)
        notes[sheet.name], contents.notes[count:] = contents.notes[count:], []
        faults[sheet.name] = contents.faults[earlier_faults:]
    for sheet in opened.sheets:
        if entries := legend_in(sheet, contents.series):
            _read_legend(contents, sheet, entries)
            contents.faults = [x for x in contents.faults if x not in faults[sheet.name]]
            notes[sheet.name] = [f"it describes {len(entries)} series, and was not read as data"]
        place = f"sheet {sheet.name}: " * contents.several_sheets
        contents.notes += [place + note for note in notes[sheet.name]]
    _add_titles(contents, opened.sheets)
    return contents


def _read_sheet(contents: Contents, sheet: Sheet, among_others: bool) -> None:
    found: list[FileSeries] = []
    tables = 0
    for layout in find_tables(sheet):
        if (table := _read_table(contents, layout, among_others)) is not None:
            found += table
            tables += 1
    faulty = {fault.id for fault in contents.faults}
    for series in found:  # none may take the id of one that was passed over
        if series.id not in faulty:
            contents.series.append(series)
        elif contents.several_sheets:
            contents.notes.append(f"its {series.id} was passed over with the other of that name")
    if tables:
        return
    headers = (n for n, row in enumerate(sheet.rows[:HEADER_ROWS]) if is_description(row))
    if (top := next(headers, None)) is not None and not _is_index(sheet.rows[top]):
        read_descriptions(contents, sheet, top)
    elif contents.several_sheets:
        contents.notes.append("it holds no table of series, and was passed over")


def _read_legend(contents: Contents, sheet: Sheet, entries: Legend) -> None:
    """Drop whatever was taken for series in the sheet, and describe the others by it."""
    contents.refused.pop(sheet.name, None)
    contents.series = [
        with_legend(series, entries) for series in contents.series if series.sheet != sheet.name
    ]


def _read_table(contents: Contents, layout: Layout, among_others: bool) -> list[FileSeries] | None:
    """None if it is no table of series."""
    columns = classify(layout)
    if is_list(layout, columns, layout.body.name or contents.name, among_others):
        return None
    if not columns.values and not is_long(layout.header):
        described = any(map(is_description, layout.head))
        if layout.head and columns.words and not (layout.body.name or among_others or described):
            read_wide(contents, layout, columns.words)  # which names a cell that is no number
        return None
    dates = layout.body.column(layout.date_column)
    if not layout.head and counts_years(dates) and all(map(is_year, dates)):
        contents.notes.append("a table with no heading is annual, and was left out")
        return []
    contents.notes += [*layout.body.notes, *layout.notes]
    if (found := read_long(contents, layout, columns)) is not None:
        return found
    values = _lined_up(contents, layout, columns)
    across = "column" if layout.body.axis == "row" else "row"
    passed: dict[str, list[str]] = defaultdict(list)
    for column, reason in columns.passed_over.items():
        if column > layout.date_column or any(layout.body.column(column)):
            passed[reason] += filter(None, [_heading(layout, column)])
    contents.notes += [
        f"{across} {names[0]} {reason}, and was passed over"
        + (f"; so too {', '.join(names[1:])}" if names[1:] else "")
        for reason, all_names in passed.items()
        if (names := list(dict.fromkeys(all_names)))
    ]
    if not values:
        return []
    if (found := read_vintages(contents, layout, values)) is not None:
        return found
    return recognised(contents, layout, read_wide(contents, layout, values))


def _lined_up(contents: Contents, layout: Layout, columns: Columns) -> list[int]:
    """Return the columns of values that belong to the table's dates, and pass over the rest."""
    across = "column" if layout.body.axis == "row" else "row"
    owners = strays(layout, columns)
    for column, owner in owners.items():
        name = layout.heading(column) or f"number {column + 1}"
        if owner in columns.words or owner == column:
            contents.notes.append(f"{across} {name} is of another table, and was passed over")
        else:
            reason = f"{across} {name} does not line up with the dates; give its table a sheet"
            contents.pass_over(layout.body.name, name, InvalidError(reason))
    return [column for column in columns.values if column not in owners]


def _heading(layout: Layout, column: int) -> str:
    own = next((row[column] for row in layout.head if row[column]), "")
    return own if len(own) <= 80 else f"{own[:79]}…"


def _is_index(header: list[str]) -> bool:
    """A publisher's list of what is in the file, with each series' start and end."""
    spans = sum(any(word in cell.lower() for word in ("start", "end")) for cell in header)
    return spans >= 2 and "transform" not in named_columns(header)


def _add_titles(contents: Contents, sheets: list[Sheet]) -> None:
    """Of series that are headed by a code, from a legend above the table or on another sheet."""
    untitled = {each.id for each in contents.series if each.metadata.title in ("", each.id)}
    plain = any(each.form.is_plain for each in contents.series)
    if plain and (titles := legend(sheets, untitled)):
        contents.series = [
            replace(each, metadata=titles[each.id]) if each.id in titles else each
            for each in contents.series
        ]
