// The coming releases, by day.

import { $, el, setCsvDownload, table, tag } from "./dom.js";
import { day, longUnit, period, shortUnit, weekday, writer } from "./format.js";

export const sway = (item) => Math.abs(item.weight * item.std);

export function drawCalendar({ items, as_of, unit }) {
  const today = as_of.slice(0, 10);
  const dayOf = (item) => (item.overdue && item.expected_on < today ? "overdue" : item.expected_on); // which sorts last
  const ordered = items.toSorted((a, b) => dayOf(a).localeCompare(dayOf(b)) || sway(b) - sway(a));
  setCsvDownload("calendar", ordered);
  $("#calendar .summary").textContent =
    `On the days that they are expected. Sway is the estimate's move (${longUnit(unit)}) from a surprise of one deviation.`;
  const writeSway = writer("level", items.map(sway));
  const columns = [
    ["Release", "text", (item) => item.name],
    ["Period", "", (item) => period(item.period)],
    ["Expected", "number", (item) => [writer(item.unit, [item.expected, item.std])(item.expected), el("small", {}, shortUnit(item.unit))]],
    ["Sway", "number", (item) => `±${writeSway(sway(item))}`],
  ];
  const heading = (item) => {
    if (dayOf(item) === "overdue") return tag("Overdue");
    return [`${weekday(item.expected_on)} ${day(item.expected_on)} `, item.expected_on < today && tag("not yet out")];
  };
  const days = { key: dayOf, heading };
  $("#calendar .scroll").replaceChildren(items.length ? table(columns, ordered, days) : "No series is still being published.");
}
