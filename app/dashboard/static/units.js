// The units in which a series can be shown, and the words for them. The service computes every figure.

import { longUnit, periodsInYear, shortUnit } from "./format.js";

// By their names in an address: what answers call each, and what the picker does.
const UNITS = {
  level: { label: "level", text: "Level" },
  change: { label: "change", text: "Change" },
  percent: { label: "percent", text: "Growth" },
  annual_rate: { label: "percent, annual rate", text: "Annual rate" },
  year_on_year: { label: "percent, year on year", text: "Year on year" },
};

// By `published_as`: the growth rate that the published values state, and the words for them.
const GROWTH_FORMS = {
  percent: { unit: "percent", text: "percent on the period before" },
  annual_rate: { unit: "annual_rate", text: "percent, annual rate" },
  year_on_year: { unit: "year_on_year", text: "percent, year on year" },
  previous_period_100: { unit: "percent", text: "period before = 100" },
  previous_year_100: { unit: "year_on_year", text: "year before = 100" },
};

export const unitName = (unit) => Object.keys(UNITS).find((name) => [name, UNITS[name].label].includes(unit));
export const isGrowth = (unit) => unit.startsWith("percent");
export const isOnPeriodBefore = (unit) => ["change", "percent", "annual_rate"].includes(unitName(unit));

let forms = new Map();

// Keep the panel's `converted`: how the page's model reads each series that it converts.
export function setForms(converted) {
  forms = new Map(Object.entries(converted));
}

export const formOf = (id) => forms.get(id);
export const isChained = (id) => Boolean(GROWTH_FORMS[formOf(id)?.published_as]);
export const isAdjustedHere = ({ series_id, seasonally_adjusted }) => Boolean(seasonally_adjusted && formOf(series_id)?.is_adjusted);

// A series that is published as growth has no level, and so no change. Return the growth rate to show in their place.
export function replacementUnit(id, unit) {
  return isChained(id) ? { level: GROWTH_FORMS[formOf(id).published_as].unit, change: "percent" }[unitName(unit)] : undefined;
}

// Growth rates need positive levels. Those of the last two years stand for the ones to come.
export const canGrow = (levels, period) => [...levels.values()].slice(-2 * periodsInYear(period)).every((level) => level > 0);

export const offeredUnits = ({ series_id, unit }, grows) =>
  Object.entries(UNITS)
    .filter(([name, { label }]) => !replacementUnit(series_id, name) && (grows || !isGrowth(label) || label === unit))
    .map(([name, { text }]) => [name, text]);

// A publisher's own adjustment is what a reader assumes, so it goes unsaid.
export const adjustment = (answer) =>
  answer.seasonally_adjusted === false ? "not seasonally adjusted" : isAdjustedHere(answer) ? "seasonally adjusted" : "";

const joined = (...parts) => parts.filter(Boolean).join(", ");

// What a converted series' published values are, if they are not single periods' levels.
export function publishedText(id) {
  const form = formOf(id) ?? {};
  return joined(
    GROWTH_FORMS[form.published_as]?.text,
    form.year_to_date ? "year to date" : form.january_with_february && "February includes January",
    form.aggregation === "sum" && "the month's total",
  );
}

// An answer's unit in full, with its seasonal adjustment.
export const unitText = (answer) =>
  answer.unit === "level"
    ? joined(publishedText(answer.series_id) || answer.unit, adjustment(answer))
    : joined(longUnit(answer.unit), formOf(answer.series_id)?.year_to_date && "not cumulated", adjustment(answer));

export const axisTitle = (answer) => joined(answer.unit === "level" && formOf(answer.series_id)?.year_to_date ? "year to date" : answer.unit, isAdjustedHere(answer) && "adjusted");

// The same for a row of a table.
export const unitMark = (item) => shortUnit(item.unit) + (isAdjustedHere(item) ? " s.a." : "");
export const aboutMarks = (items) => (items.some(isAdjustedHere) ? " Figures marked s.a. are seasonally adjusted by d2fm." : "");
