// Beside the headline: the calendar year, and the chances of a fall.

import { $, el } from "./dom.js";
import { addPeriods, bandRange, chance, period, writerOf } from "./format.js";
import { canGrow, figureOf, isGrowth } from "./units.js";

const YEAR_UNITS = { level: "level", change: "change", "second difference": "change" }; // for the others it is growth

// `ask` takes a suffix of the nowcast's route and a query. What the service cannot give is left out.
export async function findOutlook(nowcast, levels, isOutput, ask) {
  const ifPossible = (suffix, query) => ask(suffix, query).catch((error) => (error.isTransient === false ? null : Promise.reject(error)));
  const grows = canGrow(levels, nowcast.period);
  const negative = (last, periods) => ifPossible("/probability", { period: last, periods, unit: "percent" });
  const canFall = isOutput && grows && nowcast.period.includes("Q") && nowcast.kind !== "actual";
  // After a published rise, two falls in a row can only begin with this quarter.
  const before = figureOf(levels, addPeriods(nowcast.period, -1), "change");
  const second = addPeriods(nowcast.period, before !== null && before >= 0 ? 1 : 0);
  const [year, ...chances] = await Promise.all([
    ifPossible("", { period: nowcast.period.slice(0, 4), unit: YEAR_UNITS[nowcast.unit] ?? (grows ? "percent" : "change") }),
    ...(canFall ? [negative(nowcast.period, 1), negative(second, 2)] : []),
  ]);
  return { year, chances: chances.filter(Boolean) };
}

export function drawOutlook({ year, chances }) {
  const item = (term, figure, detail) =>
    el("div", {}, el("dt", {}, term), el("dd", {}, el("strong", {}, figure), " ", el("span", {}, detail)));
  const items = chances.map(({ period: last, periods, probability }) =>
    periods === 1
      ? item("Chance of a negative quarter", chance(probability), period(last))
      : item("Chance of two in a row", chance(probability), `${period(addPeriods(last, -1))} and ${period(last)}`));
  if (year) {
    const write = writerOf(year);
    const what = year.unit === "level" ? "average" : `average, on ${year.period - 1}`;
    const figure = write(year.value) + (isGrowth(year.unit) ? "%" : "");
    items.unshift(item(`${year.period} ${what}`, figure, year.kind === "actual" ? "published" : bandRange(year, 68, write)));
  }
  $("#outlook dl").replaceChildren(...items);
}
