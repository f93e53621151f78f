// The track record, and the models.

import { axis, band, colour, draw, tamed, theme, timeAxis } from "./charts.js";
import { $, el, offerCsv, setOptions, table, tag } from "./dom.js";
import { counted, day, middleDay, number } from "./format.js";

export function drawRecord(accuracy) {
  const select = $("#record select");
  const kinds = ["backtest", "live"].filter((kind) => accuracy[kind]);
  setOptions(select, kinds.map((kind) => [kind, kind === "live" ? "live estimates" : "the backtest"]), select.dataset.chosen);
  select.onchange = () => {
    select.dataset.chosen = select.value;
    drawRecord(accuracy);
  };
  const record = accuracy[select.value];
  offerCsv("record", record.points);

  // Each period's last estimate that was made before the period was over.
  const inTime = record.points.filter((point) => point.kind === "nowcast");
  const points = [...new Map(inTime.map((point) => [point.period, point])).values()];
  const scores = record.scores.filter((score) => score.against === "first" && score.horizon >= 1 && score.horizon <= 7);
  $("#record .summary").textContent = [
    record.kind === "backtest" ? "A backtest: these estimates were computed later." : "What this service published.",
    record.pseudo_real_time && "It uses revised values, dated by usual delays.",
    scores.length ? "Each period's last nowcast, against its first figure." : "No figure has come out since.",
    !accuracy.backtest && "For a longer record, run d2fm backtest --publish.",
  ].filter(Boolean).join(" ");

  const row = (name, cell) => ({ name, cell });
  const rows = [
    row("RMSE", (score) => number(score.rmse)),
    row("Relative to AR(1)", (score) => number(score.vs_ar1)),
    row("Inside the 68% band", (score) => `${Math.round(100 * score.inside_68)}%`),
    row("Periods", (score) => score.count),
  ];
  const columns = [
    ["Months before the release", "", ({ name }) => name],
    ...scores.map((score) => [score.horizon, "number", ({ cell }) => cell(score)]),
  ];
  $("#record .scroll").replaceChildren(...(scores.length ? [table(columns, rows)] : []));
  $("#record .scroll").hidden = !scores.length;
  $("#record .chart").hidden = !points.length;
  if (!points.length) return undefined;

  const few = points.length < 12;
  const x = points.map((point) => (few ? point.period : middleDay(point.period)));
  const trace = (name, field, style) => ({ name, x, y: points.map((point) => point[field]), mode: few ? "lines+markers" : "lines", ...style });
  const { range, annotations } = few ? {} : tamed(x, points.map((point) => point.first));
  return draw(
    "record",
    [
      ...band(x, points, 68, 0.16),
      trace("Nowcast", "value", { line: { color: theme("accent"), width: 2.2 } }),
      trace("AR(1)", "ar1", { line: { color: colour(1), width: 1.4, dash: "dot" } }),
      trace("First figure", "first", { mode: "markers", marker: { color: theme("ink"), size: few ? 10 : 6, symbol: "diamond" } }),
    ],
    { xaxis: timeAxis(few ? { type: "category" } : {}), yaxis: axis({ range }), annotations },
  );
}

export function drawModels(models) {
  const fields = ["id", "status", "active", "as_of", "finished_at", "reason"];
  offerCsv("models", models.map((model) => Object.fromEntries(fields.map((name) => [name, model[name]]))));
  const status = (model) => (model.active ? tag("active", "good") : model.status === "ready" ? "earlier" : tag(model.status));
  const size = (model) => `${counted(model.members.length, "member")}, ${model.series.length} series`;
  const columns = [
    ["No.", "", (model) => model.id],
    ["Status", "", status],
    ["Trained on", "text", (model) => [
      model.as_of && `data to ${day(model.as_of)}`,
      el("div", { className: "quiet" }, model.reason ?? (model.members.length ? size(model) : "")),
    ]],
  ];
  $("#models .scroll").replaceChildren(table(columns, models));
}
