// Numbers, dates and periods as the page shows them.

const usualDigits = (value) => (Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 100 ? 1 : 2);

export function number(value, digits = usualDigits(value)) {
  if (value === null || value === undefined) return "";
  const size = Math.abs(value).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return (value < 0 && /[1-9]/.test(size) ? "−" : "") + size;
}

export function signed(value, digits) {
  const text = number(value, digits);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

// How to write figures of one unit that stand together: a change with its sign, and all with the digits of the largest.
export function writer(unit, values) {
  const size = Math.max(0, ...values.map(Math.abs));
  const small = size >= 0.1 || size === 0 ? 2 : size >= 0.01 ? 3 : 4;
  if (unit === "change") return (value) => signed(value, size >= 50 ? 0 : size >= 5 ? 1 : small);
  if (unit === "level") return (value) => number(value, size >= 100 ? usualDigits(size) : small);
  return (value, digits) => number(value, digits);
}

// The same for an estimate, with its bands and any neighbours.
export const writerOf = (estimate) =>
  writer(estimate.unit, [estimate, ...(estimate.estimates ?? [])].flatMap((each) => [each.lower_68, each.upper_68]));

// What a person types, like "+150", "−0.3%" or "144,448". It is NaN for "0,3", which could be misread.
export function parseNumber(text) {
  const plain = text.trim().replace("−", "-").replace(/ *%$/, "");
  return /^[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain.replaceAll(",", "")) : NaN;
}

export function chance(probability) {
  const percent = Math.round(100 * probability);
  return percent < 1 ? "<1%" : percent > 99 ? ">99%" : `${percent}%`;
}

// Round the parts of a total so that they still add up to it: those nearest to half way go the other way.
export function roundedToAddUp(parts, total, digits = usualDigits(total)) {
  const scale = 10 ** digits;
  const inUnits = (value) => Math.round(value.toFixed(digits) * scale);
  const units = parts.map(inUnits);
  const short = inUnits(total) - units.reduce((sum, each) => sum + each, 0);
  const lost = parts.map((part, n) => Math.sign(short) * (part * scale - units[n]));
  for (const n of [...parts.keys()].sort((a, b) => lost[b] - lost[a]).slice(0, Math.abs(short))) units[n] += Math.sign(short);
  return { parts: units.map((each) => each / scale), total: inUnits(total) / scale, digits };
}

export const significant = (value) =>
  Math.abs(value) < 1e-6 ? "0" : String(Number(value.toPrecision(2))).replace("-", "−");

export const day = (text) =>
  new Date(text).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });

export const weekday = (text) => new Date(text).toLocaleDateString("en-GB", { weekday: "long", timeZone: "UTC" });

export const monthName = (text, options = {}) =>
  new Date(`${text}-01`).toLocaleDateString("en", { month: "short", timeZone: "UTC", ...options });

export const period = (text) => (text.includes("Q") ? text.replace("Q", " Q") : monthName(text, { year: "numeric" }));

export const periodsInYear = (text) => (text.includes("Q") ? 4 : 12);

export function addPeriods(text, steps) {
  const perYear = periodsInYear(text);
  const index = Number(text.slice(0, 4)) * perYear + Number(text.slice(5)) - 1 + steps;
  const [year, part] = [Math.floor(index / perYear), (index % perYear) + 1];
  return perYear === 4 ? `${year}Q${part}` : `${year}-${String(part).padStart(2, "0")}`;
}

export const middleDay = (text) =>
  text.includes("Q") ? `${text.slice(0, 4)}-${String(3 * text[5] - 1).padStart(2, "0")}-15` : `${text}-15`;

export const lastDay = (month) => new Date(Date.UTC(month.slice(0, 4), month.slice(5), 0)).toISOString().slice(0, 10);

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const age = (days) => (days > 730 ? `${Math.floor(days / 365)} years` : plural(days, "day"));

export const bandRange = (estimate, level, write, digits) =>
  `${write(estimate[`lower_${level}`], digits)} to ${write(estimate[`upper_${level}`], digits)}`;

// A d2fm command, for one nowcaster.
export const command = (words, nowcaster) => `d2fm ${words}${nowcaster === "default" ? "" : ` --nowcaster ${nowcaster}`}`;

const SHORT_UNITS = {
  percent: "%",
  "percent, annual rate": "% a.r.",
  "percent, year on year": "% y/y",
  "change in growth, percentage points": "pp",
};
export const shortUnit = (unit) => SHORT_UNITS[unit] ?? unit;

const LONG_UNITS = { change: "change on the period before", percent: "percent on the period before" };
export const longUnit = (unit) => LONG_UNITS[unit] ?? unit;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/[.?]?$/, (end) => end || ".")}`;
