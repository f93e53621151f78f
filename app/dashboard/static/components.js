// GDP's estimate as the sum of its components' contributions.

import { MUTED, axis, colour, draw, escapeLabel, theme } from "./charts.js";
import { $, el, setCsvDownload, signedChange, table } from "./dom.js";
import { addPeriods, bandRange, day, number, period, roundedToAddUp, shortUnit, signed, writerOf } from "./format.js";
import { isAdjustedHere, unitMark, unitText } from "./units.js";

const QUARTERS_BACK = 4; // in which to look for a published one

// What the card shows, or null if the path has no components. `ask` gives those of one period, by one model.
// They come only in the usual unit, so `askPath` gives the path in that if it is in another.
export async function findComponents(path, estimates, ask, askPath) {
  const last = path?.steps.at(-1);
  if (!last || last.residual === null) return null;
  const forPeriod = (each) => ask({ period: each, model_id: last.model_id }); // a later model may have none
  const [own, published] = await Promise.all([forPeriod(path.period), lastPublished(path.period, estimates, forPeriod)]);
  const { steps } = own.unit === path.unit ? path : await askPath(own.unit);
  return { steps, quarters: published ? [own, published] : [own] };
}

async function lastPublished(before, estimates, forPeriod) {
  for (let back = 1; back <= QUARTERS_BACK; back++) {
    const earlier = addPeriods(before, -back);
    if (estimates.some((each) => each.period === earlier && each.kind !== "actual")) continue;
    try {
      const answer = await forPeriod(earlier);
      if (answer.kind === "actual") return answer;
    } catch (error) {
      if (error.isTransient !== false) throw error;
      break; // the sample starts too late
    }
  }
  return null;
}

export function drawComponents(found, { unit: headlineUnit }) {
  $("#components").hidden = !found;
  if (!found) return Plotly.purge($("#components .chart"));
  const { steps, quarters } = found;
  const [own] = quarters;
  setCsvDownload("components", quarters.flatMap(records));
  const last = steps.at(-1);
  const revised = last.kind === "actual" && number(last.value) !== number(own.value);
  $("#components .summary").textContent =
    `Contributions to ${period(own.period)} after each release, in points of the total (${unitText(own)}).` +
    (own.unit === headlineUnit ? "" : " This is in another unit than the headline.") +
    (revised ? " The chart ends when the figure came out, and the table has it as since revised." : "");
  $("#components .scroll").replaceChildren(componentsTable(quarters));
  $("#components .gap").textContent = aboutTheGap(own);
  return drawChart(steps, own);
}

function records({ components, residual, gap, series_id, unit, period, kind, value, std, lower_68, upper_68, lower_90, upper_90 }) {
  const total = { series_id, name: "Total", unit, period, kind, value, std, lower_68, upper_68, lower_90, upper_90 };
  return [...components, { name: "Residual", period, contribution: residual }, { ...total, contribution: value, adjustment: gap }];
}

function key(background, shape = "") {
  const node = el("span", { className: `key ${shape}` });
  node.style.background = background;
  return node;
}

// Its keys are the chart's legend.
function componentsTable(quarters) {
  const [own] = quarters;
  const rows = [
    ...own.components.map(({ name, unit }, n) => [key(colour(n)), name, el("small", {}, shortUnit(unit))]),
    [key(MUTED), "Residual"],
    [key("var(--ink)", "line"), "Total", el("small", {}, unitMark(own))],
  ];
  const columns = quarters.flatMap((quarter, place) => {
    const estimates = [...quarter.components, null, quarter];
    const { parts, total, digits } = roundedToAddUp([...quarter.components.map((each) => each.contribution), quarter.residual], quarter.value);
    const heading = (text) => el("span", {}, period(quarter.period), el("br"), ` ${text}`);
    return [
      [heading(quarter.kind === "actual" && !isAdjustedHere(quarter) ? "published" : quarter.kind), place ? "number apart" : "number", (n) => estimates[n] && withBand(estimates[n])],
      [heading("contribution"), "number", (n) => signedChange([...parts, total][n], digits)],
    ];
  });
  return table([["Component", "text", (n) => rows[n]], ...columns], [...rows.keys()]);
}

const withBand = (estimate) => [
  writerOf(estimate)(estimate.value),
  estimate.kind !== "actual" && el("small", { className: "band" }, bandRange(estimate, 68, writerOf(estimate), Math.abs(estimate.value) >= 1000 || estimate.std >= 10 ? 0 : estimate.std < 0.5 ? 2 : 1)),
];

function aboutTheGap({ value, gap, components }) {
  if (Math.abs(gap) < 0.005) return "";
  const { parts: [sum, shared], digits } = roundedToAddUp([value - gap, gap], value);
  const [most] = components.toSorted((a, b) => Math.abs(b.adjustment) - Math.abs(a.adjustment));
  return `The components' own estimates and the residual come to ${number(sum, digits)}, and the total is estimated at ${number(value, digits)}. ` +
    `The gap of ${signed(shared, digits)} is shared among the contributions by how uncertain each is. ${most.name} takes the largest part, ${signed(most.adjustment, digits)}.`;
}

function drawChart(steps, total) {
  const names = new Map(total.components.map((each) => [each.series_id, each.name]));
  const ids = [...new Set([...names.keys(), ...steps.flatMap((step) => Object.keys(step.components))])];
  const x = steps.map((step) => day(step.as_of).slice(0, -5)); // evenly spaced, so that daily releases leave room for bars
  const bar = (name, color, contribution) => ({ type: "bar", name: escapeLabel(name), x, y: steps.map(contribution), marker: { color } });
  const traces = [
    ...ids.map((id, n) => bar(names.get(id) ?? id, colour(n), (step) => (Object.hasOwn(step.components, id) ? step.components[id] : null))),
    bar("Residual", MUTED, (step) => step.residual),
    {
      name: "Total", x, y: steps.map((step) => step.value), mode: "lines+markers", line: { color: theme("ink"), width: 2.5 },
      marker: {
        symbol: steps.map((step) => (step.kind === "actual" ? "diamond" : "circle")),
        size: steps.map((step) => (step.kind === "actual" ? 14 : 8)),
        opacity: 1, line: { color: theme("card"), width: 1 },
      },
    },
  ];
  const spare = Math.max(4 - x.length, 0) / 2; // or a lone bar would fill the chart
  return draw("components", traces, {
    barmode: "relative",
    bargap: 0.35,
    showlegend: false,
    xaxis: axis({ type: "category", showgrid: false, tickangle: 0, nticks: 7, range: [-0.5 - spare, x.length - 0.5 + spare] }),
    yaxis: axis({ title: { text: "contribution", standoff: 8 } }),
  }, `Contributions after each release, in points of the total (${unitText(total)}).`);
}
