// The news of one step of the path.

import { $, el, setCsvDownload, signedChange, table } from "./dom.js";
import { day, period, roundedToAddUp, signed, significant, writer } from "./format.js";
import { aboutMarks, unitMark } from "./units.js";

// With no release before it, an update is compared with itself.
export const isFirstRelease = (news) =>
  news.from === news.to && news.old_model_id === news.new_model_id && !news.details.length && !news.revised.length;

export function drawNews(news) {
  $("#news").hidden = isFirstRelease(news);
  const write = writer(news.unit, [news.old, news.new]);
  const figure = (item, value) => writer(item.unit, [item.actual, item.expected])(value);
  setCsvDownload("news", news.details);
  const parts = [["new figures", news.news], ["revisions", news.revisions], ["a change of horizon, volatility or outliers", news.reweighting], ["nonlinearity", news.nonlinearity], ["new model", news.reestimation]];
  const listed = parts.filter(([, impact], n) => n < 2 || impact).map(([name, impact]) => `${name} ${signed(impact)}`);
  $("#news .summary").textContent =
    `From ${write(news.old)}${day(news.from) === day(news.to) ? "" : ` on ${day(news.from)}`} to ${write(news.new)} on ${day(news.to)}: ${listed.join(", ")}.${aboutMarks(news.details)}`;
  const columns = [
    ["Release", "text", (item) => [item.name, el("small", {}, unitMark(item))]],
    ["Period", "spare", (item) => period(item.period)],
    ["Actual", "number", (item) => figure(item, item.actual)],
    ["Expected", "number", (item) => figure(item, item.expected)],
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
