// The path of one period's estimate, and what moved it.

import { MUTED, axis, band, colour, draw, escapeLabel, peerLine, theme, timeAxis } from "./charts.js";
import { $, setCsvDownload } from "./dom.js";
import { addPeriods, middleDay, periodsInYear, writer } from "./format.js";
import { aboutIncomparable, bySource, rivalStyle } from "./rivals.js";
import { axisTitle } from "./units.js";

const DAY = 86400000;
const prefixed = (prefix, values) => Object.fromEntries(Object.entries(values).map(([name, value]) => [`${prefix}: ${name}`, value]));

// Those made since a path can begin, which is three months before its period does.
function inView({ period, steps }, forecasts) {
  const opening = periodsInYear(period) === 4 ? addPeriods(middleDay(period).slice(0, 7), -4) : addPeriods(period, -3);
  return forecasts.filter(({ as_of }) => as_of >= opening || as_of >= steps[0].as_of.slice(0, 7));
}

export async function drawPath(paths, forecasts, groups, showStep) {
  const [path, peer] = paths;
  const rivals = path.steps.length ? inView(path, forecasts.items) : [];
  $("#path").hidden = !rivals.length && paths.every((each) => each.steps.length < 2);
  if ($("#path").hidden) return;
  setCsvDownload("path", [
    ...paths.flatMap(({ nowcaster, steps }) => steps.map(({ news, components, residual, ...step }) => ({
      ...(peer && { nowcaster }), ...step, ...prefixed("news", news), ...prefixed("component", components), ...(residual !== null && { residual }),
    }))),
    ...rivals.map(({ unit, ...forecast }) => forecast),
  ]);
  const whose = peer ? `The bands and bars are those of ${path.nowcaster}.` : "";
  $("#path .whose").textContent = `${whose} ${aboutIncomparable(forecasts.not_comparable)}`;
  const [steps, peerSteps] = paths.map((each) => each.steps.filter((step) => step.kind !== "actual"));
  const actual = path.steps.find((step) => step.kind === "actual");
  const x = steps.map((step) => step.as_of.slice(0, 10));
  const width = Math.max(Date.parse(x.at(-1)) - Date.parse(x[0]), 30 * DAY) / Math.max(2.2 * x.length, 36);
  const bars = (name, color, impact) => {
    const y = steps.map((step) => impact(step) || null);
    return y.some(Boolean) ? [{ type: "bar", name: escapeLabel(name), x, y, width, yaxis: "y2", marker: { color } }] : [];
  };
  const names = [...new Set([...groups, ...steps.flatMap((step) => Object.keys(step.news))])];
  const traces = [
    ...band(x, steps, 90, 0.1),
    ...band(x, steps, 68, 0.16),
    { name: peer ? escapeLabel(path.nowcaster) : "Estimate", x, y: steps.map((step) => step.value), mode: "lines+markers", line: { color: theme("accent"), width: 2.5 }, marker: { size: 6 } },
    ...(peer ? [{
      name: escapeLabel(peer.nowcaster), x: peerSteps.map((step) => step.as_of.slice(0, 10)), y: peerSteps.map((step) => step.value),
      mode: "lines+markers", line: peerLine(), marker: { size: 6, symbol: "square" },
    }] : []),
    ...bySource(rivals).map(([source, own]) => ({ ...rivalStyle(source), x: own.map((each) => each.as_of.slice(0, 10)), y: own.map((each) => each.value) })),
    ...names.flatMap((name, n) => bars(name, colour(n), (step) => Object.hasOwn(step.news, name) && step.news[name])),
    ...bars("Revisions", MUTED, (step) => step.revisions),
    ...bars("Horizon, volatility, outliers", "#5c6f82", (step) => step.reweighting),
    ...bars("Nonlinearity", "#6b5b45", (step) => step.nonlinearity),
    ...bars("New model", theme("ink"), (step) => step.reestimation),
  ];
  if (actual) {
    traces.push({
      name: "Published", x: [actual.as_of.slice(0, 10)], y: [actual.value], mode: "markers+text", cliponaxis: false,
      text: [writer(path.unit, path.steps.map((step) => step.value))(actual.value)], textposition: "top center", textfont: { color: theme("ink") },
      marker: { symbol: "diamond", size: 12, color: theme("ink") },
    });
  }
  const hasBars = traces.some((trace) => trace.type === "bar");
  const chart = await draw("path", traces, {
    barmode: "relative",
    hoversubplots: "axis",
    showlegend: true,
    xaxis: timeAxis({ anchor: hasBars ? "y2" : "y", hoverformat: "%-d %b %Y" }),
    yaxis: axis({ domain: [hasBars ? 0.42 : 0, 1], title: { text: axisTitle(path), standoff: 8 } }),
    ...(hasBars && { yaxis2: axis({ domain: [0, 0.35], title: { text: "impact", standoff: 8 } }) }),
  }, `The estimate after each release, with its 68% and 90% bands${hasBars ? ", and below it what moved it" : ""}.`, whose);
  chart.removeAllListeners("plotly_click");
  chart.on("plotly_click", ({ points }) => {
    const at = path.steps.findIndex((step) => step.as_of.startsWith(points[0].x));
    if (at > 0) showStep(path.steps[at - 1].as_of, path.steps[at].as_of);
  });
}
