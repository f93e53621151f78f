"""The entry point. A user's mistake ends in one line, never a traceback."""

import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer
from sqlalchemy.exc import DBAPIError

from app.cli import (
    backtest,
    components,
    demo,
    export,
    fetch,
    forecasts,
    import_,
    migrate,
    news,
    nowcast,
    nowcasters,
    releases,
    serve,
    simulate,
    spec,
    train,
)
from app.cli.console import err, out
from app.errors import UserError
from model.errors import ModelError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(demo.demo)
cli.command("import")(import_.import_)
cli.command()(fetch.fetch)
cli.command()(export.export)
cli.command()(releases.suspects)
cli.command()(releases.confirm)
cli.command()(releases.retract)
cli.command()(releases.retry)
cli.command()(spec.spec)
cli.command()(train.train)
cli.command()(nowcast.nowcast)
cli.command()(news.news)
cli.command()(components.components)
cli.command()(components.contributions)
cli.command()(nowcasters.nowcasters)
cli.command()(nowcasters.promote)
cli.command()(nowcasters.retire)
cli.command()(backtest.backtest)
cli.command()(forecasts.forecasts)
cli.command()(simulate.simulate)
cli.command()(serve.serve)
cli.command()(serve.scheduler)
cli.command()(serve.worker)
cli.command()(migrate.migrate)


def _print_version(asked: bool) -> None:
    if asked:
        out.print(f"d2fm {version('d2fm')}")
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
    except DBAPIError as error:
        _fail(f"cannot use the database (see D2FM_DATABASE_URL): {error.orig}")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str, status: int = 1) -> NoReturn:
    err.print(f"error: {' '.join(message.split())}")
    sys.exit(status)
