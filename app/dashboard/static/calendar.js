// The coming releases, by day.

import { $, el, setCsvDownload, table, tag } from "./dom.js";
import { day, period, weekday, writer } from "./format.js";
import { aboutMarks, formOf, unitMark, unitText } from "./units.js";

export const sway = (item) => Math.abs(item.weight * item.std);

// Whether the number that will be published is another than the expected figure, because d2fm converts the series.
export const isPublishedOtherwise = ({ series_id, expected, expected_level: level }) =>
  Boolean(formOf(series_id)) && level !== null && Math.abs(level - expected) > 1e-6;

const expectation = (item) => [
  writer(item.unit, [item.expected, item.std])(item.expected),
  el("small", {}, unitMark(item)),
  isPublishedOtherwise(item) && el("small", { className: "published" }, `${writer("level", [item.expected_level])(item.expected_level)} as published`),
];

export function drawCalendar(calendar) {
  const { items, as_of } = calendar;
  const today = as_of.slice(0, 10);
  const dayOf = (item) => (item.overdue && item.expected_on < today ? "overdue" : item.expected_on); // which sorts last
  const ordered = items.toSorted((a, b) => dayOf(a).localeCompare(dayOf(b)) || sway(b) - sway(a));
  setCsvDownload("calendar", ordered);
  $("#calendar .summary").textContent =
    `On the days that they are expected. Sway is the estimate's move (${unitText(calendar)}) from a surprise of one deviation.${aboutMarks(items)}`;
  const writeSway = writer("level", items.map(sway));
  const columns = [
    ["Release", "text", (item) => item.name],
    ["Period", "", (item) => period(item.period)],
    ["Expected", "number", expectation],
    ["Sway", "number", (item) => `±${writeSway(sway(item))}`],
  ];
  const heading = (item) => {
    if (dayOf(item) === "overdue") return tag("Overdue");
    return [`${weekday(item.expected_on)} ${day(item.expected_on)} `, item.expected_on < today && tag("not yet out")];
  };
  const days = { key: dayOf, heading };
  $("#calendar .scroll").replaceChildren(items.length ? table(columns, ordered, days) : "No series is still being published.");
}
