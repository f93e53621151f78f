// A second nowcaster of the same target, laid over the page's own.

import { href, readAddress } from "./address.js";
import { ApiError, nowcastPath, requestsFor } from "./api.js";
import { $, el } from "./dom.js";
import { bandRange, day, longUnit, sentence, signed, writerOf } from "./format.js";

export const peersOf = (own, nowcasters) =>
  nowcasters.filter((each) => own.model_id && each.model_id && each.name !== own.name && each.target === own.target);

// The peer's present nowcast, or the problem that rules out a comparison. `beside` gives the same for any period and unit.
export async function comparison(name, own, nowcasters, ownNowcast, as_of) {
  async function ask(period, unit) {
    if (!peersOf(own, nowcasters).some((each) => each.name === name)) {
      return { name, problem: `it is not another live, trained nowcaster of ${own.target}` };
    }
    try {
      const nowcast = await requestsFor(name)(nowcastPath(ownNowcast.series_id), { as_of, period, unit });
      return unit || nowcast.unit === ownNowcast.unit ? { name, nowcast } : { name, problem: `its unit is ${longUnit(nowcast.unit)}` };
    } catch (error) {
      if (!(error instanceof ApiError) || error.isTransient) throw error;
      return { name, problem: error.message };
    }
  }
  const { nowcast: present, problem } = await ask();
  // Each nowcaster has its own "now", so their present periods can differ.
  const beside = (period, unit) => (!unit && (problem || present.period === period) ? { name, nowcast: present, problem } : ask(period, unit));
  return { name, present, problem, beside };
}

export function drawComparison(own, { name, nowcast, problem } = {}) {
  $("#own-name").hidden = $("#peer").hidden = !nowcast;
  $("#no-comparison").hidden = !problem;
  if (problem) $("#no-comparison").textContent = sentence(`There is no comparison with ${name}: ${problem}`);
  if (!nowcast) return;
  $("#own-name").textContent = own.nowcaster;
  const swapped = href({ ...readAddress(), nowcaster: name, compare: own.nowcaster });
  const write = writerOf(own);
  const band = nowcast.kind === "actual" ? "As published" : `68% band ${bandRange(nowcast, 68, write)}`;
  const date = day(nowcast.released_at) === day(own.released_at) ? "" : ` · last release ${day(nowcast.released_at)}`;
  $("#peer").replaceChildren(
    el("p", { className: "line-label" }, el("a", { href: swapped }, name)),
    el(
      "p", { className: "figure" },
      el("strong", {}, write(nowcast.value)),
      el("span", { className: "quiet" }, `${signed(nowcast.value - own.value)} against ${own.nowcaster}`),
    ),
    el("p", { className: "quiet" }, band, date, nowcast.hindsight && " · trained on later data"),
  );
}
