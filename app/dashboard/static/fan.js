// The published figures, running into a fan of the estimates.

import { axis, band, draw, rangeWithoutOutliers, theme } from "./charts.js";
import { $, setCsvDownload } from "./dom.js";
import { addPeriods, bandRange, period, periodsInYear, writerOf } from "./format.js";
import { adjustment, axisTitle, isAdjustedHere, unitText } from "./units.js";

const PERIODS_BACK = { 4: 16, 12: 24 }; // by the periods in a year
const WIDEST_GAP = 3; // in periods, across which the fan still opens from the last figure

// `history` holds the past figures by period, in the nowcast's unit.
export function drawFan(nowcast, history) {
  const points = pointsOf(nowcast, history);
  $("#fan .summary").textContent = `With the 68% and 90% bands${adjustment(nowcast) && `; ${adjustment(nowcast)}`}.`;
  const fields = ["period", "kind", "value", "lower_68", "upper_68", "lower_90", "upper_90"];
  setCsvDownload("fan", points.filter((point) => point.value !== null).map((point) =>
    ({ ...Object.fromEntries(fields.map((name) => [name, point[name]])), unit: nowcast.unit })));

  const isEstimate = (point) => point.kind !== "actual";
  const estimates = points.filter(isEstimate);
  const first = points.findIndex(isEstimate);
  const last = first > 0 && points.slice(Math.max(first - WIDEST_GAP - 1, 0), first).findLast((point) => point.value !== null);
  const tip = last ? [{ ...last, ...Object.fromEntries(fields.slice(3).map((name) => [name, last.value])) }] : [];
  const fan = [...tip, ...estimates];
  const write = writerOf(nowcast);
  const x = (some) => some.map((point) => period(point.period));
  const published = points.map((point) => (isEstimate(point) ? null : point.value));
  const accent = theme("accent");
  const traces = [
    ...band(x(fan), fan, 90, 0.12),
    ...band(x(fan), fan, 68, 0.2),
    { x: x(fan), y: fan.map((point) => point.value), mode: "lines", line: { color: accent, width: 2.2, dash: "dot" }, hoverinfo: "skip", showlegend: false },
    {
      name: isAdjustedHere(nowcast) ? "Published, adjusted" : "Published", x: x(points), y: published, text: published.map((value) => write(value)), hovertemplate: "%{text}",
      mode: "lines+markers", line: { color: theme("ink"), width: 1.8 }, marker: { size: 4 },
    },
    {
      name: "Estimate", x: x(estimates), y: estimates.map((point) => point.value), hovertemplate: "%{text}",
      text: estimates.map((point) => `${write(point.value)} (68%: ${bandRange(point, 68, write)})`),
      mode: "markers", marker: { color: accent, opacity: 1, line: { width: 0 }, size: estimates.map((point) => (point.period === nowcast.period ? 11 : 7)) },
    },
  ];
  const shown = points.find((point) => point.period === nowcast.period);
  const kept = [shown.value, ...estimates.flatMap((point) => [point.lower_90, point.upper_90])];
  const { range, annotations } = rangeWithoutOutliers(x(points), published, kept);
  const years = points.filter((point) => /(Q1|-01)$/.test(point.period));
  const ticks = years.filter((_, n) => n % Math.ceil(years.length / 6) === 0);
  return draw("fan", traces, {
    xaxis: axis({
      type: "category", categoryorder: "array", categoryarray: x(points), showgrid: false, tickangle: 0, ticks: "outside", tickcolor: theme("line"),
      tickvals: x(ticks), ticktext: ticks.map((point) => point.period.slice(0, 4)), range: [-0.5, points.length - 0.5],
    }),
    yaxis: axis({ range, title: { text: axisTitle(nowcast), standoff: 8 } }),
    annotations,
    showlegend: true,
  }, `Published figures, then the estimates with their 68% and 90% bands (${unitText(nowcast)}).`);
}

// Every period in view, with a null value if it is neither published nor among the estimates.
function pointsOf(nowcast, history) {
  const answered = new Map([...nowcast.estimates, nowcast].map((each) => [each.period, each]));
  const periods = [...answered.keys()].sort();
  const present = nowcast.estimates[1].period;
  const [start] = [addPeriods(present, -PERIODS_BACK[periodsInYear(present)]), addPeriods(periods[0], -2)].sort();
  const points = [];
  for (let each = start; each <= periods.at(-1); each = addPeriods(each, 1)) {
    points.push(answered.get(each) ?? { period: each, kind: "actual", value: history.get(each) ?? null });
  }
  return points.slice(points.findIndex((point) => point.value !== null));
}
