"""Descriptions of series in a file: the New York Fed's spec, heading rows, or further columns."""

from collections.abc import Mapping

from pydantic import ValidationError

from app.errors import InvalidError, describe
from app.feeds.forms.contents import Contents
from app.feeds.tabular.numbers import readings
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import PUBLICATION, named_columns
from app.vintages.schemas import LONGEST_LABEL, SeriesFields, SeriesFrequency
from app.web.csv_text import unguarded
from model.data.transforms import FRED_MD_CODES, Transform, Unit

DESCRIBING = (
    "name",
    "group",
    "frequency",
    "transform",
    "unit",
    "delay_days",
    "modelled",
    "aggregation",
    "unit_of_measure",
    "seasonally_adjusted",
    "origin",
    *PUBLICATION,
)
_FREE_TEXT = ("name", "group", "unit_of_measure", "origin")
# FRED's codes for units. A change on the year before is modelled as that on the period before.
_FRED_UNITS: dict[str, dict[str, object]] = {
    code: {"transform": transform, "unit": unit}
    for codes, transform, unit in (
        (["lin"], Transform.LEVEL, None),
        (["chg", "ch1"], Transform.DIFF, None),
        (["pch", "pc1", "cch"], Transform.LOG_DIFF, Unit.PERCENT),
        (["pca", "cca"], Transform.LOG_DIFF, Unit.ANNUAL_RATE),
    )
    for code in codes
}


def fields_of(series_id: str, cells: Mapping[str, str]) -> SeriesFields:
    fields: dict[str, object] = {}
    for sense, cell in cells.items():
        if text := unguarded(" ".join(cell.split())):
            fields[sense] = text if sense in _FREE_TEXT else text.lower()
    transform = str(fields.get("transform", ""))
    if code := next((int(x) for x in readings(transform) if x in FRED_MD_CODES and x), None):
        fields["transform"] = code
    elif transform[:1].isdigit():
        raise InvalidError(f"column {series_id}: {transform!r} is not a transform code, 1 to 7")
    elif transform not in [*Transform, *_FRED_UNITS]:
        fields.pop("transform", None)  # an office's own words, like "seasonally adjusted"
    if not any(fields.get("frequency") in (each, each[0]) for each in SeriesFrequency):
        fields.pop("frequency", None)
    if fields.get("seasonally_adjusted") not in ("true", "false", "yes", "no", "1", "0"):
        fields.pop("seasonally_adjusted", None)
    if fields.get("seasonal_adjustment") not in ("none", "x13"):
        fields.pop("seasonal_adjustment", None)  # an office's own word, like "SA"
    for sense in fields.keys() & _FREE_TEXT:
        fields[sense] = str(fields[sense])[:LONGEST_LABEL]
    if str(fields.get("group")).isdigit():
        del fields["group"]
    try:
        return SeriesFields.model_validate(fields | _FRED_UNITS.get(transform, {}))
    except ValidationError as error:
        raise InvalidError(f"{series_id}: {describe(error.errors())}") from None


def describing_columns(header: list[str]) -> dict[str, int]:
    """The column of each field: by the usual words for it, or by its name in an export."""
    named = named_columns(header) | {cell: n for n, cell in enumerate(header) if cell in DESCRIBING}
    return {sense: named[sense] for sense in DESCRIBING if sense in named}


def is_description(header: list[str]) -> bool:
    named = named_columns(header).keys()
    return (
        "id" in named and bool({"transform", "frequency"} & named) and not {"date", "value"} & named
    )


def read_descriptions(contents: Contents, sheet: Sheet, top: int) -> None:
    """A `unit` counts only if it is one of ours; others' are the units of the raw values."""
    named, rows = named_columns(sheet.rows[top]), sheet.rows[top + 1 :]
    about = describing_columns(sheet.rows[top])
    names = [unguarded(row[named["id"]].strip()) for row in rows]
    for name, row in zip(names, rows, strict=True):
        cells = {sense: row[column] for sense, column in about.items() if sense != "origin"}
        if cells.get("unit") not in list(Unit):
            cells.setdefault("unit_of_measure", cells.pop("unit", ""))
        if name:
            contents.described[name] = fields_of(name, cells)
