// The units in which any series can be shown, and its published figures in them.

import { addPeriods, periodsInYear } from "./format.js";

// By their names in an address: what answers call each, and what the picker does.
export const UNITS = {
  level: { label: "level", text: "Level" },
  change: { label: "change", text: "Change" },
  percent: { label: "percent", text: "Growth" },
  annual_rate: { label: "percent, annual rate", text: "Annual rate" },
  year_on_year: { label: "percent, year on year", text: "Year on year" },
};

export const unitName = (unit) => Object.keys(UNITS).find((name) => [name, UNITS[name].label].includes(unit));
export const isGrowth = (unit) => unit.startsWith("percent");

// A series' levels by period, without those that are set aside.
export function levelsOf(observations, { series_id, period, doubted }) {
  const periodOf = (date) => (period.includes("Q") ? `${date.slice(0, 4)}Q${Math.ceil(date.slice(5, 7) / 3)}` : date.slice(0, 7));
  const levels = new Map(observations.map(({ date, value }) => [periodOf(date), value]));
  for (const each of doubted) if (each.series_id === series_id && each.release_id) levels.delete(each.period);
  return levels;
}

// Growth rates need positive levels. Those of the last two years stand for the ones to come.
export const canGrow = (levels, period) => [...levels.values()].slice(-2 * periodsInYear(period)).every((level) => level > 0);

// Each takes `x(n)`, the level n periods earlier, and the number of periods in a year.
const growth = (now, base, times = 1) => (base > 0 ? 100 * ((now / base) ** times - 1) : NaN);
const logs = (formula) => (x, year) => 100 * formula((n) => Math.log(x(n)), year);
const twice = (x) => x(0) - 2 * x(1) + x(2);
const onTheYear = (x, year) => x(0) - x(year) - x(1) + x(year + 1);
const BY_UNIT = {
  level: (x) => x(0),
  change: (x) => x(0) - x(1),
  percent: (x) => growth(x(0), x(1)),
  annual_rate: (x, year) => growth(x(0), x(1), year),
  year_on_year: (x, year) => growth(x(0), x(year)),
};
const BY_TRANSFORM = {
  "second difference": { diff2: twice, diff_annual_diff: onTheYear },
  "change in growth, percentage points": {
    log_diff2: logs(twice),
    log_diff_annual_diff: logs(onTheYear),
    growth_diff: (x) => 100 * (x(0) / x(1) - x(1) / x(2)),
  },
};

// One period's figure, or null if a level is missing. A second difference depends on the series' transform.
export function figureOf(levels, period, unit, transform) {
  const formula = BY_UNIT[unitName(unit)] ?? BY_TRANSFORM[unit]?.[transform];
  const value = formula?.((back) => levels.get(addPeriods(period, -back)) ?? NaN, periodsInYear(period));
  return Number.isFinite(value) ? value : null;
}
