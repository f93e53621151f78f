// The composite indicator, the factors and their loadings.

import { axis, colour, draw, rangeWithoutOutliers, theme, timeAxis } from "./charts.js";
import { $, el, heatCell, setCsvDownload, setOptions } from "./dom.js";
import { middleDay, number } from "./format.js";

const columns = (points) => [points.map((point) => middleDay(point.period)), points.map((point) => point.value)];
const label = ({ factor, block }) => block ?? factor;

export function drawIndicator(indicator) {
  setCsvDownload("indicator", indicator.points);
  const [x, y] = columns(indicator.points);
  const { range, annotations } = rangeWithoutOutliers(x, y);
  const full = $("#indicator input");
  full.parentElement.hidden = !range;
  full.onchange = () => drawIndicator(indicator);
  const area = (side, pick) => ({
    x, y: y.map((value) => pick(value, 0)), mode: "none", fill: "tozeroy", fillcolor: `${theme(side)}55`, hoverinfo: "skip",
  });
  const line = { name: "Indicator", x, y, mode: "lines", line: { color: theme("ink"), width: 1.2 } };
  return draw("indicator", [area("above", Math.max), area("below", Math.min), line], {
    showlegend: false,
    xaxis: timeAxis(),
    yaxis: axis(full.checked ? {} : { range }),
    annotations: full.checked ? [] : annotations,
  }, $("#indicator p").textContent);
}

export function drawFactors({ factors, member, members }) {
  setOptions($("#factors select"), Array.from({ length: members }, (_, n) => [n + 1, n + 1]), member);
  setCsvDownload("factors", factors.flatMap(({ factor, points }) => points.map((point) => ({ factor, ...point }))));
  drawLoadings(factors);
  const traces = factors.map(({ share, points }, n) => {
    const [x, y] = columns(points);
    const name = `${label(factors[n])} (${Math.round(100 * share)}%)`;
    return { name, x, y, mode: "lines", line: { color: colour(n), width: 1.3 }, visible: n < 2 || "legendonly" };
  });
  const shown = traces.slice(0, 2);
  const { range, annotations } = rangeWithoutOutliers(shown.flatMap((trace) => trace.x), shown.flatMap((trace) => trace.y));
  const about = `Of member ${member} of the ensemble, with their shares in the composite indicator.`;
  return draw("factors", traces, { xaxis: timeAxis(), yaxis: axis({ range }), annotations, showlegend: true }, about);
}

function drawLoadings(factors) {
  setCsvDownload("loadings", factors.flatMap(({ factor, loadings }) => loadings.map((each) => ({ factor, ...each }))));
  const groups = [...new Set(factors[0].loadings.map((each) => each.group))].sort();
  const rows = groups.map((group) => {
    const cells = factors.map(({ loadings }) => {
      const own = loadings.filter((each) => each.group === group);
      const mean = own.reduce((sum, each) => sum + each.loading, 0) / own.length;
      return heatCell(Math.max(-0.8, Math.min(mean, 0.8)), 1.5, number(mean, factors.length > 5 ? 1 : 2));
    });
    return el("tr", {}, el("th", { scope: "row", title: group }, group), cells);
  });
  const head = ["Factor", ...factors.map(label)].map((text) => el("th", { scope: "col" }, text));
  $("#loadings .scroll").replaceChildren(
    el("table", { className: "heat" }, el("thead", {}, el("tr", {}, head)), el("tbody", {}, rows)),
  );
}
