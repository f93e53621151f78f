// The overview: a card for each nowcaster, which leads to its page.

import { href } from "./address.js";
import { $, el, showView, tag } from "./dom.js";
import { age, bandRange, period, plural, sentence, writerOf } from "./format.js";
import { unitText } from "./units.js";

let drawnSignature;

export function refreshOverview(nowcasters) {
  showView("overview");
  document.title = "Nowcasters · d2fm";
  const signature = JSON.stringify(nowcasters);
  if (signature === drawnSignature) return;
  drawnSignature = signature;
  const list = $("#overview ul");
  const focused = list.contains(document.activeElement) && document.activeElement.href;
  $("#overview .summary").textContent = `The latest estimates of ${plural(nowcasters.length, "nowcaster")}. They update by themselves.`;
  list.replaceChildren(...nowcasters.map(card));
  [...list.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

function card({ name, target_name, headline, reason }) {
  const link = el("a", { href: href({ nowcaster: name }) }, el("span", { className: "name" }, name), " ", el("span", {}, target_name ?? "No target yet"));
  return el("li", { className: "card" }, el("h2", {}, link), headline ? estimate(headline) : noEstimate(reason));
}

function estimate(headline) {
  const { kind, data_age_days: days } = headline;
  const write = writerOf(headline);
  return [
    el("p", { className: "figure" }, el("strong", {}, write(headline.value)), el("span", { className: "quiet" }, unitText(headline))),
    el("p", { className: "quiet" }, kind !== "actual" && `68% band ${bandRange(headline, 68, write)}`),
    el(
      "p", { className: "foot quiet" },
      el("span", { className: "period" }, `${period(headline.period)} ${kind === "actual" ? "as published" : kind}`),
      el("span", {}, days ? `Data ${age(days)} old` : "Data from today"),
    ),
  ];
}

function noEstimate(reason) {
  const parts = sentence(reason).split("`").map((text, n) => (n % 2 ? el("code", {}, text) : text));
  return [el("p", { className: "status" }, tag("No estimate yet")), el("p", { className: "quiet" }, parts)];
}
