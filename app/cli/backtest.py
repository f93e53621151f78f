"""The command that replays history."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

from typer import Option

from app.accuracy import backtests
from app.accuracy.backtests import AsOfTimes, Plan, Schedule
from app.cli.console import counted, database, listed, out, print_table
from app.cli.options import SpecOption
from app.cli.tasks import resumable
from app.nowcasts.parsing import parse_month
from app.registry import nowcasters
from app.registry.spec import load_spec
from app.registry.tables import DEFAULT
from app.reports import backtest_files, backtest_tables
from app.settings import load_settings


def backtest(
    start: Annotated[str, Option(help="The first month, like 2005-06.")],
    end: Annotated[str | None, Option(help="The last month; by default the data's.")] = None,
    path: Annotated[
        Path, Option("--out", help="The target's forecasts. The report is written beside it.")
    ] = Path("backtest.csv"),
    spec: SpecOption = None,
    refit: Annotated[Schedule, Option(help="How often the model is made anew.")] = Schedule.YEARLY,
    at: Annotated[AsOfTimes, Option(help="Or also after each release day.")] = AsOfTimes.MONTH_END,
    search: Annotated[bool, Option(help="Search at each refit, as the worker does.")] = True,
    pseudo: Annotated[
        bool, Option("--pseudo", help="Use the latest vintage, cut back by publication delays.")
    ] = False,
    publish: Annotated[bool, Option("--publish", help="Serve it as the track record.")] = False,
    cache: Annotated[
        Path | None, Option(help="Keep the work here, for later backtests to reuse.")
    ] = None,
    nowcaster: Annotated[str, Option(help="Whose spec and track record it is.")] = DEFAULT,
) -> None:
    """Forecast from each past vintage, and score it. Run it again to resume."""
    sessions = database()
    with sessions() as session:
        nowcasters.find(session, nowcaster)  # which checks the name
        chosen = nowcasters.current_spec(session, nowcaster) if spec is None else load_spec(spec)
    last = None if end is None else parse_month(end, "--end").month
    first = parse_month(start, "--start")
    plan = Plan(
        chosen, first.month - first.frequency.months + 1, last, refit, at, search, pseudo, nowcaster
    )
    with resumable("Backtesting", path, cache) as runner:
        run = backtests.run(sessions, plan, load_settings().device, runner)
        _report(run, path)
        if publish:
            with sessions.begin() as session:
                out.print(f"Published as backtest {backtests.publish(session, run).id}.")


def _report(run: backtests.Run, path: Path) -> None:
    result, tables = run.result, backtest_tables.tables(run)
    files = {
        path: (run.by_series()[run.history.target.id], run.pseudo_real_time),
        path.with_name(f"{path.stem}-series.csv"): (result.forecasts, run.pseudo_real_time),
        path.with_name(f"{path.stem}-backcasts.csv"): (result.late_backcasts, True),
    }
    for name, contents in files.items():
        backtest_files.write_forecasts(name, *contents)
    page = path.with_name(f"{path.stem}-report.html")
    backtest_files.write_page(page, run, tables)
    for table in tables:
        out.print(table.title, style="bold")
        print_table(table.rows[0][:1], table.rows[0][1:], table.rows[1:])
        out.print()
    out.print(
        backtest_files.LEGEND + (f"\n{backtest_files.PSEUDO}" if run.pseudo_real_time else "")
    )
    noted = defaultdict(list)
    for each in result.refits:
        for note in each.notes:
            noted[note].append(f"{each.as_of:%Y-%m-%d}")
        if each.rejected:
            out.print(f"The refit of {each.as_of:%Y-%m-%d} was rejected: {each.rejected}.")
    for note, days in noted.items():
        out.print(f"Note on {counted(len(days), 'fit')} ({listed(days, 3)}): {note}.")
    written = ", ".join(map(str, files))
    out.print(f"After {counted(len(result.refits), 'fit')}, wrote {written} and {page}.")
