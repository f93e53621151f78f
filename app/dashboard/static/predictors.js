// Which series matter: those with the most weight, and the other candidates folded away.

import { $, el, setCsvDownload, table } from "./dom.js";
import { number, sentence, signed } from "./format.js";

const SHOWN = 8;

const percent = (share) => `${number(100 * share, 1)}%`;

export function drawPredictors({ items, own_weight: ownWeight }) {
  setCsvDownload("predictors", items);
  const used = items.filter((item) => item.used);
  $("#predictors .summary").textContent =
    `The model uses ${used.length} of ${items.length} other series. ` +
    (ownWeight === 1
      ? "This figure is published, so none of them has any weight in it."
      : `Weight is a series' share of the usual swing in this estimate; its own past has ${percent(ownWeight)}.`) +
    " Correlations are of adjusted series, outside crises.";
  const names = new Map(items.map((item) => [item.series_id, item.name]));
  const remark = ({ reason, duplicate_of: original }) => reason ?? (original && `a duplicate of ${names.get(original) ?? original}`);
  const columns = [
    ["Series", "text", (item) => [item.name, remark(item) && el("small", { className: "remark" }, sentence(remark(item)))]],
    ["Group", "text spare", (item) => item.group],
    ["Delay, days", "number spare", (item) => item.delay_days],
    ["Correlation", "number", (item) => (item.correlation === null ? "–" : signed(item.correlation, 2))],
    ["Weight", "number", (item) => (item.used ? percent(item.weight) : "–")],
  ];
  const leading = used.slice(0, SHOWN);
  const rest = items.slice(leading.length);
  const byUse = { key: (item) => item.used, heading: (item) => (item.used ? "Used" : "Not used") };
  $("#predictors .leading").replaceChildren(table(columns, leading));
  $("#predictors details").hidden = !rest.length;
  $("#predictors summary").textContent = `${rest.length} more series`;
  $("#predictors details .scroll").replaceChildren(table(columns, rest, byUse));
}
