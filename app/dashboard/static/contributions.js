// What an estimate is made of: its trend, and each group of series.

import { $, el, setCsvDownload, signedChange, table } from "./dom.js";
import { number, roundedToAddUp } from "./format.js";
import { unitName, unitText } from "./units.js";

export function drawContributions(answer, { kind, unit: shownUnit }) {
  const { value, trend, groups, series, nonlinearity, unit } = answer;
  const curved = nonlinearity ? [{ name: "Nonlinearity", contribution: nonlinearity }] : [];
  setCsvDownload("contributions", [
    { series_id: "", name: "Trend", group: "", contribution: trend }, ...series, ...curved, { name: "Total", contribution: value },
  ]);
  const known = kind === "actual";
  $("#contributions .summary").textContent = (known
    ? "A published figure owes all its distance from the trend to itself."
    : "The trend is the estimate with every series at its mean. Each group adds to it or takes from it.") +
    (!known && unitName(unit) === "year_on_year" ? " The trend includes the growth that is already published." : "") +
    (unit === shownUnit ? "" : ` This is in another unit than the headline: ${unitText(answer)}.`);
  const items = [
    { name: "Trend", contribution: trend },
    ...groups.filter((each) => each.contribution).map(({ group, contribution }) => ({ name: group, contribution })),
    ...curved,
  ];
  const exact = items.map((each) => each.contribution);
  const { parts, total, digits } = roundedToAddUp(exact, value, [...exact, value].every((each) => Math.abs(each) < 0.2) ? 3 : undefined);
  let reached = 0;
  const rows = items.map(({ name, contribution }, n) => ({
    name, from: reached, to: (reached += contribution),
    side: n ? (contribution < 0 ? "below" : "above") : "", text: n ? signedChange(parts[n], digits) : number(parts[n], digits),
  }));
  rows.push({ name: known ? "Published" : "Estimate", from: 0, to: value, side: "whole", text: number(total, digits) });
  const ends = [0, ...rows.map((row) => row.to)];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const percent = (length) => `${(100 * length) / (high - low || 1)}%`;
  const bar = ({ from, to, side }) => {
    const node = el("span", { className: `key ${side}` });
    Object.assign(node.style, { marginLeft: percent(Math.min(from, to) - low), width: percent(Math.abs(to - from)) });
    return node;
  };
  const columns = [["Part", "text", (row) => row.name], ["Running total", "waterfall", bar], ["Adds", "number", (row) => row.text]];
  $("#contributions .scroll").replaceChildren(table(columns, rows));
}
