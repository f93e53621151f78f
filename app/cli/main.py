"""The entry point. A user's mistake ends in one line, never a traceback."""

import sys
from importlib import import_module
from keyword import iskeyword
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from app.cli.loading import loading
from app.errors import UserError
from model.errors import ModelError

# Each command's module, which is loaded only to run it, and its docstring, for `d2fm --help`.
COMMANDS = {
    "demo": ("demo", "Load the New York Fed's 2016 sample, train, and serve everything."),
    "import": ("import_", "Store CSV files and workbooks. Try --dry-run first."),
    "fetch": ("fetch", "Download what is new from FRED's web API, or FRED-MD's latest vintage."),
    "export": ("export", "Write every vintage, in a form that import reads back."),
    "suspects": ("releases", "List the values that are set aside as likely mistakes."),
    "confirm": ("releases", "Vouch for a release's suspect values, so that they count from now."),
    "retract": (
        "releases",
        "Make the data as if a release had never come. What was published stays on record.",
    ),
    "retry": ("releases", "Put back a release that failed or was retracted."),
    "set-aside": (
        "one_offs",
        "Leave a true value out of estimates and training, as a one-off like a strike.",
    ),
    "one-offs": ("one_offs", "List the values that people have set aside, with their reasons."),
    "spec": (
        "spec",
        "Write a spec of the stored series, with suggested transforms and delays, to edit.",
    ),
    "train": ("train", "Fit, check and publish a model."),
    "nowcast": ("nowcast", "Print a series' backcast, nowcast and forecasts."),
    "news": ("news", "Print why an estimate moved."),
    "components": (
        "components",
        "Print GDP's estimate by component, beside the last published quarter.",
    ),
    "contributions": (
        "components",
        "Print an estimate as its trend plus each group's and series' contribution.",
    ),
    "predictors": (
        "predictors",
        "Print each candidate series' correlation and weight, or why it is not used.",
    ),
    "report": ("report", "Write the weekly note, as a page to print or as a workbook."),
    "nowcasters": ("nowcasters", "List the nowcasters, each with its headline estimate."),
    "promote": ("nowcasters", "Give a trial's model and spec to the live nowcaster, from now."),
    "retire": ("nowcasters", "Stop updating and refitting a nowcaster. What it published stays."),
    "backtest": (
        "backtest",
        "Forecast from each past vintage, and score it. Run it again to resume.",
    ),
    "forecasts": (
        "forecasts",
        "Store someone else's forecasts of a series, in place of that source's earlier ones.",
    ),
    "simulate": ("simulate", "Run the paper's Monte Carlo. Run it again to resume."),
    "serve": ("serve", "Run the API, with a scheduler and a worker beside it."),
    "scheduler": (
        "jobs",
        "Apply releases as they arrive. Several schedulers share the nowcasters.",
    ),
    "worker": ("jobs", "Train models on request, and refit each quarter."),
    "prune": ("prune", "Drop the artifacts of models that never served. Their records stay."),
    "migrate": ("migrate", "Create the database's tables, or upgrade them to this version."),
}


def load_command(name: str) -> Any:
    """A command from the function of its name."""
    with loading():
        module = import_module(f"app.cli.{COMMANDS[name][0]}")
    alone = typer.Typer(add_completion=False)
    alone.command(name)(getattr(module, f"{name}_" if iskeyword(name) else name.replace("-", "_")))
    return typer.main.get_command(alone)


class _LazyGroup(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name, (_, summary) in COMMANDS.items():
            self.add_command(TyperCommand(name, help=summary))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in COMMANDS:
            self.add_command(load_command(args[0]))
        return super().resolve_command(ctx, args)


cli = typer.Typer(
    cls=_LazyGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"d2fm {version('d2fm')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Nowcast GDP with Deep Dynamic Factor Models. Settings are D2FM_* variables or .env."""


def main() -> None:
    try:
        sys.exit(cli(args=sys.argv[1:] or ["--help"], prog_name="d2fm", standalone_mode=False))
    except typer.TyperException as error:
        _fail(error.format_message(), status=2)
    except (UserError, ModelError) as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        from sqlalchemy.exc import DBAPIError

        if not isinstance(error, DBAPIError):
            raise
        _fail(f"cannot use the database (see D2FM_DATABASE_URL): {error.orig}")


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"error: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(status)
