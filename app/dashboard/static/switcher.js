// The line above a nowcaster's page: the way back to the overview, to another, and to a comparison.

import { navigate, readAddress } from "./address.js";
import { peersOf } from "./compare.js";
import { $, setOptions } from "./dom.js";
import { day } from "./format.js";

let drawnSignature;

export function hideSwitcher() {
  $("#switcher").hidden = $("#retired").hidden = true;
}

// `nowcaster` is undefined if the address names none that exists.
export function drawSwitcher(nowcaster, nowcasters) {
  const names = nowcasters.map((each) => each.name);
  const peers = nowcaster ? peersOf(nowcaster, nowcasters).map((each) => each.name) : [];
  const { name = "", retired_at } = nowcaster ?? {};
  const { compare } = readAddress();
  $("#switcher").hidden = names.every((each) => each === name);
  $("#retired").hidden = !(retired_at && nowcaster.model_id);

  const signature = JSON.stringify([name, retired_at, compare, names, peers]);
  if (signature === drawnSignature) return; // redrawing would close an open menu
  drawnSignature = signature;
  const options = (values) => values.map((each) => [each, each]);
  const unlisted = names.includes(name) ? [] : [[name, retired_at ? `${name} (retired)` : name || "Choose one"]];
  setOptions($("#nowcaster"), [...unlisted, ...options(names)], name);
  setOptions($("#compare"), [["", "none"], ...options(peers)], compare);
  $("#compare").parentElement.hidden = !peers.length;
  if (retired_at) $("#retired").textContent = `The nowcaster ${name} was retired on ${day(retired_at)}. It is no longer updated.`;
}

$("#nowcaster").onchange = ({ target }) => navigate({ nowcaster: target.value, compare: "", series: "", period: "", unit: "" });
$("#compare").onchange = ({ target }) => navigate({ compare: target.value });
