// The news of one step of the path.

import { $, el, setCsvDownload, signedChange, table } from "./dom.js";
import { day, number, period, roundedToAddUp, shortUnit, signed, significant } from "./format.js";

export function drawNews(news) {
  setCsvDownload("news", news.details);
  const parts = [["new figures", news.news], ["revisions", news.revisions], ["a change of horizon, volatility or outliers", news.reweighting], ["nonlinearity", news.nonlinearity], ["new model", news.reestimation]];
  const listed = parts.filter(([, impact], n) => n < 2 || impact).map(([name, impact]) => `${name} ${signed(impact)}`);
  $("#news .summary").textContent =
    `From ${number(news.old)}${day(news.from) === day(news.to) ? "" : ` on ${day(news.from)}`} to ${number(news.new)} on ${day(news.to)}: ${listed.join(", ")}.`;
  const columns = [
    ["Release", "text", (item) => [item.name, el("small", {}, shortUnit(item.unit))]],
    ["Period", "spare", (item) => period(item.period)],
    ["Actual", "number", (item) => number(item.actual)],
    ["Expected", "number", (item) => number(item.expected)],
    ["Weight", "number spare", (item) => significant(item.weight)],
    ["Impact", "number", (item) => signedChange(item.impact, Math.abs(item.impact) < 10 ? 3 : 1)],
  ];
  $("#news .scroll").replaceChildren(news.details.length ? table(columns, news.details) : "No new figures came in this update.");
  drawByComponent(news);
}

function drawByComponent(news) {
  $("#news .by-component").hidden = !news.components.length;
  if (!news.components.length) return;
  const change = news.new - news.old;
  const { parts, total, digits } = roundedToAddUp([...news.components.map((each) => each.impact), news.residual], change, Math.abs(change) < 10 ? 3 : 1);
  const names = [...news.components.map((each) => each.name), "Residual", "Total"];
  $("#news dl").replaceChildren(
    ...[...parts, total].map((impact, n) => el("div", {}, el("dt", {}, names[n]), el("dd", {}, signedChange(impact, digits)))),
  );
}
