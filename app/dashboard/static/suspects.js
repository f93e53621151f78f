// The values that are set aside as likely mistakes, and what a person can do about each.

import { ApiError, hasKey, request, setKey } from "./api.js";
import { $, el, table } from "./dom.js";
import { day, sentence } from "./format.js";

const MOST_ROWS = 20;
const OLD_MS = 366 * 24 * 3600 * 1000;
let drawn;

export async function refreshSuspects(afterChange) {
  const { items, next } = await request("suspects");
  if (JSON.stringify(items) === drawn) return;
  drawn = JSON.stringify(items);
  $("#suspects").hidden = !items.length;
  const newestFirst = items.toSorted((a, b) => b.date.localeCompare(a.date));
  const isOld = (row) => Date.parse(row.released_at) - Date.parse(row.date) > OLD_MS || Date.parse(newestFirst[0].date) - Date.parse(row.date) > OLD_MS;
  const [recent, old] = [newestFirst.filter((row) => !isOld(row)), newestFirst.filter(isOld)];
  const [shown, age] = recent.length ? [recent, ""] : [old, "old "];
  const count = `${shown.length}${next ? " or more" : ""}`;
  $("#suspects h2").textContent = shown.length === 1 ? `${age ? "An old" : "A"} value is set aside as a likely mistake` : `${count} ${age}values are set aside as likely mistakes`;
  $("#suspects > p").hidden = !recent.length;
  const button = (text, label, action) => el("button", { ariaLabel: label, onclick: () => send(action, afterChange) }, text);
  const actions = ({ release_id: id, series_id: series }) => [
    button("It is right", `It is right: ${series} in release ${id}`, () => request(`releases/${id}/confirm`, {}, { series: [series] })),
    " ",
    button("Retract release", `Retract release ${id}`, () => confirm(`Retract release ${id}, with all its values?`) && request(`releases/${id}/retract`, {}, {})),
  ];
  const columns = [
    ["Series", "", (row) => row.series_id],
    ["Date", "", (row) => day(row.date)],
    ["Value", "number", (row) => row.value.toLocaleString("en", { maximumSignificantDigits: 12 })],
    ["Why", "text", (row) => sentence(row.reason)],
    ["Release", "", (row) => `${row.release_id}, from ${row.source}`],
    ["Action", "", actions],
  ];
  const rows = (some) => table(columns, some.slice(0, MOST_ROWS));
  const folded = old.length ? [el("details", {}, el("summary", {}, `Over a year old: ${old.length}`), rows(old))] : [];
  $("#suspects .scroll").replaceChildren(...(recent.length ? [rows(recent)] : []), ...folded);
}

// A service that anyone may read can still want a key for a change.
async function send(action, afterChange) {
  const failure = $("#suspects [role=alert]");
  failure.replaceChildren();
  try {
    await action();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const refused = error.status === 401 || (error.status === 403 && hasKey());
    const key = refused && prompt(hasKey() ? "That key was not accepted. Try another." : "This needs an API key.");
    if (key) {
      setKey(key.trim());
      return send(action, afterChange);
    }
    failure.append(el("p", { className: "failure" }, sentence(error.message)));
  }
  return afterChange();
}
