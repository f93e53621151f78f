// The track record: past estimates against the figures that came out.

import { axis, band, colour, draw, escapeLabel, peerLine, rangeWithoutOutliers, theme, timeAxis } from "./charts.js";
import { $, el, setCsvDownload, setOptions, table } from "./dom.js";
import { command, middleDay, number } from "./format.js";
import { aboutIncomparable, bySource, rivalStyle } from "./rivals.js";
import { unitText } from "./units.js";

const MEASURES = [
  ["RMSE", (score) => number(score.rmse)],
  ["Relative to AR(1)", (score) => number(score.vs_ar1)],
  ["Inside the 68% band", (score) => `${Math.round(100 * score.inside_68)}%`],
  ["Periods", (score) => score.count],
];

const KINDS = ["backtest", "live"];
const isShown = (score) => score.against === "first" && score.horizon >= 1 && score.horizon <= 7;

// Other people's forecasts by unit, in each that the page's own records have. `ask` gives them in one.
export async function withRivals(accuracies, ask) {
  const units = new Set(KINDS.filter((kind) => accuracies[0][kind]?.points.length).map((kind) => accuracies[0][kind].unit));
  return { accuracies, forecasts: new Map(await Promise.all([...units].map(async (unit) => [unit, (await ask(unit)).items]))) };
}

// `accuracies` holds the page's own nowcaster's, and then its peer's if it is compared with one.
export function drawTrackRecord({ accuracies, forecasts }) {
  const isEmpty = !accuracies.some((accuracy) => KINDS.some((kind) => accuracy[kind]?.scores.length));
  $("#record").hidden = isEmpty;
  $("#no-record").hidden = !isEmpty;
  $("#no-record code").textContent = command("backtest --publish", accuracies[0].nowcaster);
  if (isEmpty) return undefined;
  const select = $("#record select");
  const kinds = new Set(accuracies.flatMap((accuracy) => KINDS.filter((kind) => accuracy[kind])));
  setOptions(select, [...kinds].map((kind) => [kind, kind === "live" ? "live estimates" : "the backtest"]), select.dataset.chosen);
  select.onchange = () => {
    select.dataset.chosen = select.value;
    drawTrackRecord({ accuracies, forecasts });
  };
  const all = accuracies.map((accuracy) => recordOf(accuracy, select.value));
  const { unit, seasonally_adjusted } = all.find((record) => record.unit);
  const records = all.filter((record) => (record.unit ?? unit) === unit);
  const theirs = lastForecasts(forecasts.get(unit) ?? []);
  const comparing = records.length > 1;
  setCsvDownload("record", records.flatMap(({ nowcaster, points }) => points.map((point) => ({
    ...(comparing && { nowcaster }), ...point, ...Object.fromEntries(theirs.map(([source, by]) => [`forecast: ${source}`, by(point)])),
  }))));

  const scored = records.filter((record) => record.scores.length);
  const advice = ({ nowcaster }) =>
    `${comparing && kinds.has("backtest") ? `${nowcaster} has no backtest;` : "For a longer record,"} run ${command("backtest --publish", nowcaster)}.`;
  const origin = [
    select.value === "backtest" ? "A backtest: these estimates were computed later." : "What this service published.",
    records.some((record) => record.pseudo_real_time) && "It uses revised values, dated by usual delays.",
  ].filter(Boolean).join(" ");
  const about = `Each period's last nowcast, against its first figure (${unitText({ series_id: accuracies[0].series_id, unit, seasonally_adjusted })}).`;
  $("#record .summary").textContent = [
    origin,
    scored.length ? about : "No figure has come out since.",
    scored.length > 1 && "Each is scored on its own periods.",
    records.some((record) => record.rivals.length) &&
      "Other people's forecasts are their last by then. Against each, our RMSE is over theirs on the periods that both forecast, counted in brackets: below 1, ours were better.",
    aboutIncomparable([...records[0].not_comparable, ...all.filter((record) => !records.includes(record)).map((record) => ({ source: record.nowcaster, unit: record.unit }))]),
    ...accuracies.filter((accuracy, n) => !accuracy.backtest && (n === 0 || kinds.has("backtest"))).map(advice),
  ].filter(Boolean).join(" ");
  drawScores(scored, comparing);
  return drawChart(records, theirs, [about, origin]);
}

// For each source, a function that gives its last forecast by the time of one of ours.
const lastForecasts = (items) =>
  bySource(items).map(([source, own]) => {
    const byPeriod = Map.groupBy(own, (each) => each.period);
    return [source, ({ period, as_of }) => byPeriod.get(period)?.findLast((each) => Date.parse(each.as_of) <= Date.parse(as_of))?.value ?? null];
  });

function recordOf(accuracy, kind) {
  const { points = [], scores = [], rivals = [], not_comparable = [], unit, seasonally_adjusted, pseudo_real_time } = accuracy[kind] ?? {};
  const nowcasts = points.filter((point) => point.kind === "nowcast");
  return {
    nowcaster: accuracy.nowcaster,
    unit,
    seasonally_adjusted,
    pseudo_real_time,
    not_comparable,
    points,
    lastNowcasts: lastOfEachPeriod(nowcasts),
    scores: scores.filter(isShown),
    rivals: rivals.filter(isShown),
  };
}

const lastOfEachPeriod = (points) =>
  [...new Map(points.map((point) => [point.period, point])).values()].sort((a, b) => a.period.localeCompare(b.period));

function drawScores(records, comparing) {
  const horizons = [...new Set(records.flatMap(({ scores }) => scores.map((score) => score.horizon)))].sort();
  const relative = (score) => el("span", {}, number(score.ratio), el("small", {}, `(${score.count})`));
  const rows = [
    ...MEASURES.flatMap(([measure, format]) => records.map((record) => ({ measure, format, ...record }))),
    ...records.flatMap(({ nowcaster, rivals }) =>
      bySource(rivals).map(([source, scores]) => ({ measure: `Relative to ${source}`, format: relative, nowcaster, scores }))),
  ];
  const columns = [
    ["Months before the release", "text", ({ measure, nowcaster }) => [measure, comparing && el("small", {}, nowcaster)]],
    ...horizons.map((horizon) => [horizon, "number", ({ scores, format }) => scores.filter((score) => score.horizon === horizon).map(format)]),
  ];
  $("#record .scroll").replaceChildren(...(records.length ? [table(columns, rows)] : []));
  $("#record .scroll").hidden = !records.length;
}

function drawChart(records, theirs, about) {
  const [own, peer] = records;
  const periods = lastOfEachPeriod(records.toReversed().flatMap((record) => record.lastNowcasts)); // the page's own prevail
  $("#record .chart").hidden = $("#record .png").hidden = !periods.length;
  if (!periods.length) return undefined;

  const few = periods.length < 12;
  const x = (points) => points.map((point) => (few ? point.period : middleDay(point.period)));
  const trace = (name, points, field, style) =>
    ({ name: escapeLabel(name), x: x(points), y: points.map((point) => point[field]), mode: few ? "lines+markers" : "lines", ...style });
  const rivals = theirs
    .map(([source, by]) => [source, periods.map(by)])
    .filter(([, y]) => y.some((value) => value !== null))
    .map(([source, y]) => ({ ...rivalStyle(source), x: x(periods), y, mode: "markers" }));
  const { range, annotations } = few ? {} : rangeWithoutOutliers(x(periods), periods.map((point) => point.first));
  return draw(
    "record",
    [
      ...band(x(own.lastNowcasts), own.lastNowcasts, 68, 0.16),
      trace(peer ? own.nowcaster : "Nowcast", own.lastNowcasts, "value", { line: { color: theme("accent"), width: 2.2 } }),
      ...(peer ? [trace(peer.nowcaster, peer.lastNowcasts, "value", { line: peerLine(), marker: { symbol: "square" } })] : []),
      trace("AR(1)", periods, "ar1", { line: { color: colour(1), width: 1.4, dash: "dot" } }),
      ...rivals,
      trace("First figure", periods, "first", { mode: "markers", marker: { color: theme("ink"), size: few ? 10 : 6, symbol: "diamond" } }),
    ],
    { xaxis: timeAxis(few ? { type: "category", categoryorder: "category ascending" } : {}), yaxis: axis({ range }), annotations },
    ...about,
  );
}
