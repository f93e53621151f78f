// The period's path, and the news of one step of it.

import { axis, band, colour, draw, plain, theme, timeAxis } from "./charts.js";
import { $, el, move, offerCsv, table } from "./dom.js";
import { day, number, period, shortUnit, signed, significant } from "./format.js";

const DAY = 86400000;

export async function drawPath(path, groups, showStep) {
  offerCsv("path", path.steps.map(({ news, ...step }) => ({
    ...step, ...Object.fromEntries(Object.entries(news).map(([group, impact]) => [`news: ${group}`, impact])),
  })));
  const steps = path.steps.filter((step) => step.kind !== "actual");
  const actual = path.steps.find((step) => step.kind === "actual");
  const x = steps.map((step) => step.as_of.slice(0, 10));
  const width = Math.max(Date.parse(x.at(-1)) - Date.parse(x[0]), 30 * DAY) / Math.max(2.2 * x.length, 36);
  const bars = (name, color, impact) => {
    const y = steps.map((step) => impact(step) || null);
    return y.some(Boolean) ? [{ type: "bar", name: plain(name), x, y, width, yaxis: "y2", marker: { color } }] : [];
  };
  const names = [...new Set([...groups, ...steps.flatMap((step) => Object.keys(step.news))])];
  const traces = [
    ...band(x, steps, 90, 0.1),
    ...band(x, steps, 68, 0.16),
    { name: "Estimate", x, y: steps.map((step) => step.value), mode: "lines+markers", line: { color: theme("accent"), width: 2.5 }, marker: { size: 6 } },
    ...names.flatMap((name, n) => bars(name, colour(n), (step) => Object.hasOwn(step.news, name) && step.news[name])),
    ...bars("Revisions", "#9aa5af", (step) => step.revisions + step.reweighting),
    ...bars("Nonlinearity", "#6b5b45", (step) => step.nonlinearity),
    ...bars("New model", theme("ink"), (step) => step.reestimation),
  ];
  if (actual) {
    traces.push({
      name: "Published", x: [actual.as_of.slice(0, 10)], y: [actual.value], mode: "markers+text", cliponaxis: false,
      text: [number(actual.value)], textposition: "top center", textfont: { color: theme("ink") },
      marker: { symbol: "diamond", size: 12, color: theme("ink") },
    });
  }
  const empty = { text: "No release falls in this period's window.", showarrow: false, xref: "paper", yref: "paper" };
  const chart = await draw("path", traces, {
    barmode: "relative",
    hoversubplots: "axis",
    xaxis: timeAxis({ anchor: "y2", hoverformat: "%-d %b %Y", visible: path.steps.length > 0 }),
    yaxis: axis({ domain: [0.42, 1], title: { text: path.unit, standoff: 8 } }),
    yaxis2: axis({ domain: [0, 0.35], title: { text: "impact", standoff: 8 } }),
    annotations: path.steps.length ? [] : [empty],
  });
  chart.removeAllListeners("plotly_click");
  chart.on("plotly_click", ({ points }) => {
    const at = path.steps.findIndex((step) => step.as_of.startsWith(points[0].x));
    if (at > 0) showStep(path.steps[at - 1].as_of, path.steps[at].as_of);
  });
}

export function drawNews(news) {
  offerCsv("news", news.details);
  const parts = [["new figures", news.news], ["revisions", news.revisions], ["extreme values", news.reweighting], ["nonlinearity", news.nonlinearity], ["new model", news.reestimation]];
  const listed = parts.filter(([, impact], n) => n < 2 || impact).map(([name, impact]) => `${name} ${signed(impact)}`);
  $("#news .summary").textContent =
    `From ${number(news.old)}${day(news.from) === day(news.to) ? "" : ` on ${day(news.from)}`} to ${number(news.new)} on ${day(news.to)}: ${listed.join(", ")}.`;
  const columns = [
    ["Release", "text", (item) => [item.name, el("small", {}, shortUnit(item.unit))]],
    ["Period", "spare", (item) => period(item.period)],
    ["Actual", "number", (item) => number(item.actual)],
    ["Expected", "number", (item) => number(item.expected)],
    ["Weight", "number spare", (item) => significant(item.weight)],
    ["Impact", "number", (item) => move(item.impact, Math.abs(item.impact) < 10 ? 3 : 1)],
  ];
  $("#news .scroll").replaceChildren(news.details.length ? table(columns, news.details) : "No new figures came in this update.");
}
