// The choice of series, period, unit and date.

import { navigate } from "./address.js";
import { $, el, setOptions } from "./dom.js";
import { addPeriods, period } from "./format.js";
import { offeredUnits, unitName } from "./units.js";

export function drawPickers(nowcast, series, { as_of: asOf, unit }, grows) {
  const groups = [...Map.groupBy(series, (each) => each.group)].sort(([a], [b]) => a.localeCompare(b));
  $("#series").replaceChildren(
    ...groups.map(([label, members]) =>
      el("optgroup", { label }, members.map((each) => el("option", { value: each.series_id }, each.name)))),
  );
  $("#series").value = nowcast.series_id;
  const around = Array.from({ length: 11 }, (_, n) => addPeriods(nowcast.estimates[1].period, 2 - n));
  const periods = [...new Set([...around, nowcast.period])].sort().reverse();
  setOptions($("#period"), periods.map((each) => [each, period(each)]), nowcast.period);
  setOptions($("#units"), [["", "Usual"], ...offeredUnits(nowcast, grows)], unit && unitName(nowcast.unit));
  $("#as-of").max = new Date().toISOString().slice(0, 10);
  if (document.activeElement !== $("#as-of")) $("#as-of").value = nowcast.as_of.slice(0, 10);
  $("#live").ariaPressed = String(!asOf);
}

export const clearPickers = () => $("#series").replaceChildren();

let typingTimer;
$("#as-of").onchange = ({ target }) => {
  clearTimeout(typingTimer);
  if (target.value > "1800") typingTimer = setTimeout(() => navigate({ as_of: target.value, period: "" }), 500);
};
$("#series").onchange = ({ target }) => navigate({ series: target.value, period: "", unit: "" });
$("#units").onchange = ({ target }) => navigate({ unit: target.value });
$("#period").onchange = ({ target }) => navigate({ period: target.value });
$("#live").onclick = () => navigate({ as_of: "", period: "" });
$("#pickers").onsubmit = (event) => event.preventDefault();
addEventListener("popstate", ({ isTrusted }) => {
  if (isTrusted) $("#as-of").blur(); // after the back button, or it would keep what was typed
});
