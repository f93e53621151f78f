"""The command that writes out every vintage."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.cli.console import database, out, working
from app.feeds.exporting import HEADER, export_rows
from app.web.csv_text import write_csv


def export(
    path: Annotated[Path | None, Argument(help="A CSV file; by default standard output.")] = None,
    also: Annotated[Path | None, Option("--out", help="The same.")] = None,
) -> None:
    """Write every vintage, in a form that import reads back."""
    with database()() as session:
        if (path := path or also) is None:
            write_csv(sys.stdout, HEADER, export_rows(session))
            return
        with working("Exporting"), path.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, HEADER, export_rows(session))
    out.print(f"Wrote {path}.")
