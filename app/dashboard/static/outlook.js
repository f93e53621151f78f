// Beside the headline: growth on the period before, the calendar year, and the chances of a fall.

import { $, el } from "./dom.js";
import { addPeriods, bandRange, chance, period, writerOf } from "./format.js";
import { adjustment, formOf, isGrowth, isOnPeriodBefore, unitName } from "./units.js";

const YEAR_UNITS = { level: "level", change: "change", "second difference": "change" }; // for the others it is growth

// `ask` takes a suffix of the nowcast's route and a query. What the service cannot give is left out.
export async function findOutlook(nowcast, { grows, isOutput }, ask) {
  const ifPossible = (suffix, query) => ask(suffix, query).catch((error) => (error.isTransient === false ? null : Promise.reject(error)));
  const growthIn = (each) => ifPossible("", { period: each, unit: "percent" });
  const negative = (last, periods) => ifPossible("/probability", { period: last, periods, unit: "percent" });
  async function findChances() {
    if (!(isOutput && grows && nowcast.period.includes("Q") && nowcast.kind !== "actual")) return [];
    const before = await growthIn(addPeriods(nowcast.period, -1));
    if (before?.seasonally_adjusted === false) return []; // it would fall every winter
    // After a published rise, two falls in a row can only begin with this quarter.
    const second = addPeriods(nowcast.period, before?.kind === "actual" && before.value >= 0 ? 1 : 0);
    return (await Promise.all([negative(nowcast.period, 1), negative(second, 2)])).filter(Boolean);
  }
  const [year, onPeriod, chances] = await Promise.all([
    ifPossible("", { period: nowcast.period.slice(0, 4), unit: YEAR_UNITS[nowcast.unit] ?? (grows ? "percent" : "change") }),
    unitName(nowcast.unit) === "year_on_year" ? growthIn(nowcast.period) : null,
    findChances(),
  ]);
  return { year, onPeriod, chances, unit: nowcast.unit };
}

export function drawOutlook({ year, onPeriod, chances, unit }) {
  const item = (term, figure, detail) =>
    el("div", {}, el("dt", {}, term), el("dd", {}, el("strong", {}, figure), " ", el("span", {}, detail)));
  const items = chances.map(({ period: last, periods, probability }) =>
    periods === 1
      ? item("Chance of a negative quarter", chance(probability), period(last))
      : item("Chance of two in a row", chance(probability), `${period(addPeriods(last, -1))} and ${period(last)}`));
  if (year) {
    const write = writerOf(year);
    const what = year.unit !== "level" ? `average, on ${year.period - 1}` : formOf(year.series_id)?.year_to_date ? "total" : "average";
    const figure = write(year.value) + (isGrowth(year.unit) ? "%" : "");
    items.unshift(item(`${year.period} ${what}`, figure, year.kind === "actual" ? "published" : bandRange(year, 68, write)));
  }
  $("#outlook dl").replaceChildren(...items);
  $("#outlook .meaning").textContent = chances.length && !isOnPeriodBefore(unit) ? `A negative quarter is a fall ${onPeriodText(chances[0])}.` : "";
  $("#on-period").replaceChildren(...(onPeriod && onPeriod.seasonally_adjusted !== false ? onPeriodLine(onPeriod) : []));
}

const onPeriodText = (answer) =>
  [`on the ${answer.period.includes("Q") ? "quarter" : "month"} before`, adjustment(answer)].filter(Boolean).join(", ");

function onPeriodLine(estimate) {
  const write = writerOf(estimate);
  const band = estimate.kind === "actual" ? "" : `(68% band ${bandRange(estimate, 68, write)})`.replaceAll(" ", "\u00a0");
  return [el("strong", {}, `${write(estimate.value)}%`), ` ${onPeriodText(estimate)} `, el("span", { className: "quiet" }, band)];
}
