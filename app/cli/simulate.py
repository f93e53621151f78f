"""The command that runs the paper's Monte Carlo."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli.console import out, print_table
from app.cli.tasks import resumable
from app.errors import InvalidError
from app.web.csv_text import csv_text
from model.montecarlo import tables
from model.montecarlo.designs import GRID
from model.montecarlo.tables import Row

_SETTINGS = ["factors", "months", "alpha", "rho", "series", "missing"]
_RECOVERY = {
    "d2fm": "D²FM",
    "dfm_em": "DFM-EM",
    "pca": "PCA",
    "p_value": "p",
    "paper": "paper",
    "d2fm_constant": "D²FM+c",
    "dfm_em_constant": "DFM-EM+c",
    "pca_constant": "PCA+c",
    "p_value_constant": "p",
}
_LEGEND = (
    "Medians of the trace R², on the paper's measure and with a constant (+c). "
    "Every method's factors get their mean back. p is Wilcoxon's, for D²FM against DFM-EM."
)


class Part(StrEnum):
    LINEAR = "linear"
    NONLINEAR = "nonlinear"
    FILLING = "filling"
    TIMING = "timing"


def simulate(
    only: Annotated[list[Part] | None, Option(help="Run this part; by default all four.")] = None,
    draws: Annotated[int, Option(min=2, max=1000, help="For each cell; the paper has 100.")] = 20,
    em_draws: Annotated[
        int | None, Option(min=0, help="How many of them DFM-EM is run on; by default all.")
    ] = None,
    series: Annotated[int | None, Option(help="Only the cells with 10, or with 100.")] = None,
    months: Annotated[int | None, Option(help="Only the cells with 50, or with 200.")] = None,
    path: Annotated[Path, Option("--out", help="The table of cells.")] = Path("simulation.csv"),
    cache: Annotated[Path | None, Option(help="Keep the work here.")] = None,
) -> None:
    """Run the paper's Monte Carlo. Run it again to resume."""
    parts = only or list(Part)
    em_draws = draws if em_draws is None else em_draws
    grid = [
        each for each in GRID if series in (None, each.series) and months in (None, each.months)
    ]
    if not grid:
        raise InvalidError("the grid has 10 or 100 series, and 50 or 200 months")
    with resumable("Simulating", path, cache) as runner:
        cells: list[Row] = []
        for part in (part for part in (Part.LINEAR, Part.NONLINEAR) if part in parts):
            designs = [each for each in grid if each.nonlinear == (part is Part.NONLINEAR)]
            rows = tables.recovery_table(designs, draws, em_draws, runner)
            _print(f"The {part} design. {_LEGEND}", rows, _RECOVERY)
            _print_misses(rows, "meets_paper", "0.03 and two standard errors of the paper's figure")
            _print_misses(rows, "meets_pca", "0.02 of principal components, with a constant")
            cells += rows
        if Part.FILLING in parts:
            names = {
                "nonlinear_decoder": "nonlinear",
                "linear": "linear",
                "expanded": "linear, all terms",
            }
            _print(
                "Median RMSE in missing cells, by decoder.",
                tables.imputation_table(draws, runner),
                names,
            )
        if Part.TIMING in parts:
            rows = tables.timing_table(min(draws, 3), runner)
            _print("Seconds to fit.", rows, {"d2fm": "D²FM", "dfm_em": "DFM-EM"})
        if cells:
            rounded = (
                [round(x, 4) if type(x) is float else x for x in row.values()] for row in cells
            )
            path.write_text(csv_text(cells[0], rounded), encoding="utf-8", newline="")
            out.print(f"\nWrote {path}.")


def _print(title: str, rows: list[Row], columns: dict[str, str]) -> None:
    out.print(f"\n{title}", style="bold")
    cells = [
        [
            *(f"{row[name]:g}" for name in _SETTINGS),
            *("" if row[name] is None else f"{row[name]:.3f}" for name in columns),
        ]
        for row in rows
    ]
    print_table([], [*_SETTINGS, *columns.values()], cells)


def _print_misses(rows: list[Row], test: str, meaning: str) -> None:
    misses = [row for row in rows if not row[test]]
    out.print(f"{len(rows) - len(misses)} of {len(rows)} cells are above or within {meaning}.")
    for row in misses:
        out.print("  not: " + ", ".join(f"{name} {row[name]:g}" for name in _SETTINGS))
