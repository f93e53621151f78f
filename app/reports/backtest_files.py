"""A backtest's files: the forecasts as CSV, and one self-contained page of plots and tables."""

from collections.abc import Sequence
from dataclasses import fields
from html import escape
from pathlib import Path

import plotly.graph_objects as go

from app.accuracy.backtests import Run
from app.reports.adjustment import unit_label
from app.reports.backtest_tables import NAMES, TextTable, shown
from app.web.csv_text import csv_text
from model.backtesting.track_record import BASELINES, PastForecast, scores
from model.data.periods import Period

_COLOURS = {"value": "#0072b2", "ar1": "#999999", "dfm_em_2": "#e69f00", "dfm_em_3": "#009e73"}
_STYLE = """
body {font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem}
h2 {font-size: 1.1rem; margin: 2rem 0 .3rem} table {border-collapse: collapse}
td, th {padding: .15rem .8rem; border-bottom: 1px solid #ddd; text-align: left}"""
LEGEND = (
    "A horizon is the months to the end of the month after the period: 1 is its last day. "
    "A 'vs' row is our RMSE over the rival's. Diebold-Mariano tests: * 10%, ** 5%, *** 1%. "
    "An interval score is a band's width plus a penalty for each miss; lower is better."
)
PSEUDO = (
    "This is in pseudo-real time: the latest vintage, cut back by publication delays. "
    "It uses revisions that were not known at the time."
)


def write_forecasts(path: Path, forecasts: Sequence[PastForecast], pseudo_real_time: bool) -> None:
    columns = [field.name for field in fields(PastForecast)]
    rows = [
        [*{**vars(row), "as_of": row.as_of.date()}.values(), row.horizon, pseudo_real_time]
        for row in forecasts
    ]
    text = csv_text([*columns, "horizon", "pseudo_real_time"], rows)
    path.write_text(text, encoding="utf-8", newline="")


def write_page(path: Path, run: Run, tables: Sequence[TextTable]) -> None:
    target = run.history.target
    rows = run.by_series()[target.id]
    title = escape(f"Backtest of {target.id}, {rows[0].as_of:%Y-%m} to {rows[-1].as_of:%Y-%m}")
    parts = [f"<h1>{title}</h1><p>{PSEUDO if run.pseudo_real_time else ''} {LEGEND}</p>"]
    plots = {"The nowcast at each period's end": _path(rows), "RMSE by horizon": _errors(rows)}
    for number, (heading, figure) in enumerate(plots.items()):
        figure.update_layout(
            template="simple_white",
            height=380,
            margin={"t": 10, "r": 10},
            yaxis_title=unit_label(target, target.unit),
            legend={"orientation": "h", "y": 1.12},
        )
        parts += [
            f"<h2>{heading}</h2>",
            figure.to_html(full_html=False, include_plotlyjs=not number),
        ]
    for table in tables:
        cells = ("".join(f"<td>{escape(cell)}" for cell in row) for row in table.rows)
        parts.append(f"<h2>{escape(table.title)}</h2><table><tr>{'<tr>'.join(cells)}</table>")
    head = f'<!doctype html><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    path.write_text(head + "\n".join(parts), encoding="utf-8")


def _path(rows: Sequence[PastForecast]) -> go.Figure:
    last = list({row.period: row for row in rows if row.horizon == 1}.values())
    days = [Period.parse(row.period).last_day for row in last]

    def trace(field: str, **style: object) -> go.Scatter:
        return go.Scatter(x=days, y=[getattr(row, field) for row in last], **style)

    edge = {"mode": "lines", "line_width": 0}
    return go.Figure(
        [
            trace("lower_90", **edge, showlegend=False),
            trace(
                "upper_90", **edge, name="90% band", fill="tonexty", fillcolor="rgba(0,114,178,.15)"
            ),
            *(
                trace(
                    key,
                    name=name,
                    mode="lines",
                    line={"color": _COLOURS[key], "width": 1 + 1.5 * (key == "value")},
                )
                for key, name in NAMES.items()
            ),
            trace("first", name="First figure", mode="markers", marker_color="black"),
        ]
    )


def _errors(rows: Sequence[PastForecast]) -> go.Figure:
    found = shown(scores(rows), "first")
    horizons = [score.horizon for score in found]
    lines = {"value": [score.rmse for score in found]} | {
        rival: [(ratio := getattr(each, f"vs_{rival}")) and each.rmse / ratio for each in found]
        for rival in BASELINES
    }
    traces = [
        go.Scatter(x=horizons, y=values, name=NAMES[key], line_color=_COLOURS[key])
        for key, values in lines.items()
    ]
    return go.Figure(
        traces, {"xaxis": {"autorange": "reversed", "title": "horizon, months", "dtick": 1}}
    )
