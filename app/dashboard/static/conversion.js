// A converted series as it is published, and as the model reads it.

import { MUTED, axis, draw, theme, timeAxis } from "./charts.js";
import { $, setCsvDownload } from "./dom.js";
import { addPeriods, middleDay, period, periodsInYear, sentence, writer } from "./format.js";
import { formOf, isChained, publishedText } from "./units.js";

const PERIODS_BACK = { 4: 40, 12: 72 }; // by the periods in a year

// `published` and `levels` hold values by period. `published` is null for a series that is not converted.
export function drawConversion(id, published, levels) {
  $("#conversion").hidden = !published?.size;
  if (!published?.size) return Plotly.purge($("#conversion .chart"));
  const form = formOf(id);
  $("#conversion h2").textContent = `Published and ${form.is_adjusted ? "adjusted" : "converted"}`;
  const periods = [...new Set([...published.keys(), ...levels.keys()])].sort();
  setCsvDownload("conversion", periods.map((each) => ({ period: each, published: published.get(each), adjusted: levels.get(each) })));

  const steps = [
    form.year_to_date ? "split into single periods" : form.january_with_february && "with January and February shared equally",
    isChained(id) && "chained to an index whose base is arbitrary",
    form.is_adjusted && "seasonally adjusted",
    form.aggregation === "sum" && "with the same number of days or weeks in every month",
  ].filter(Boolean);
  const text = publishedText(id);
  const about = sentence(`as published${text && ` (${text})`}, and as the model reads it: ${steps.join(", ")}`);
  $("#conversion .summary").textContent = about;

  const last = periods.at(-1);
  const length = PERIODS_BACK[periodsInYear(last)];
  const shown = Array.from({ length }, (_, n) => addPeriods(last, n + 1 - length)).filter((each) => each >= periods[0]);
  const trace = (name, values, style) => {
    const y = shown.map((each) => values.get(each) ?? null);
    const write = writer("level", y);
    const labels = shown.map((each, n) => `${period(each)}: ${write(y[n])}`);
    return { name, x: shown.map(middleDay), y, text: labels, hovertemplate: "%{text}", mode: "lines", ...style };
  };
  // A growth rate or a running total is on another scale than the levels, so each gets a panel.
  const isApart = isChained(id) || form.year_to_date;
  const title = (words) => ({ text: words, standoff: 8 });
  $("#conversion .chart").classList.toggle("tall", isApart);
  return draw("conversion", [
    trace("As published", published, { mode: "lines+markers", line: { color: MUTED, width: 1.4 }, marker: { size: 4, color: theme("quiet") } }),
    trace(form.is_adjusted ? "Seasonally adjusted" : isChained(id) ? "Chained index" : "Each period's level", levels, {
      line: { color: theme("accent"), width: 2.4 }, yaxis: isApart ? "y2" : "y",
    }),
  ], {
    showlegend: true,
    hoversubplots: "axis",
    xaxis: timeAxis({ anchor: isApart ? "y2" : "y" }),
    yaxis: axis({ domain: [isApart ? 0.54 : 0, 1], title: title(isApart ? "as published" : "level") }),
    ...(isApart && { yaxis2: axis({ domain: [0, 0.46], title: title(isChained(id) ? "index" : "level") }) }),
  }, about);
}
