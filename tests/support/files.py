"""Small files to import, and shorthand for what is read from them."""

import io

import numpy as np
import openpyxl

from app.feeds.files import DataFile
from app.feeds.reading import read_file

FRED_MD = "sasdate,RPI,S&P 500\nTransform:,5,2\n1/1/2008,1.5,10\n2/1/2008,2.25,11\n3/1/2008,,12\n"


def read(text, name="2008-04.csv"):
    """Return the submissions in a file with this content."""
    return read_file(DataFile(name, text if isinstance(text, bytes) else text.encode())).submissions


def content(submission):
    """Return each series' values by date, with None for a missing value."""
    return {
        key: dict(zip(dates.tolist(), [None if np.isnan(v) else v for v in values], strict=True))
        for key, (dates, values) in submission.series.items()
    }


def saved(sheets):
    """Return the bytes of a workbook, given each sheet's rows by its name."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
