// Building the page. Text only ever goes in as text nodes, so a name can never be markup.

import { sentence, signed } from "./format.js";

export const $ = (selector) => document.querySelector(selector);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

// Show one of the page's three views, and hide the others.
export function showView(id) {
  for (const each of ["notice", "overview", "board"]) $(`#${each}`).hidden = each !== id;
  $("#pickers").hidden = id !== "board";
}

export const signedChange = (value, digits) => el("span", { className: value < 0 ? "fall" : "rise" }, signed(value, digits));
export const tag = (text, kind = "") => el("span", { className: `tag ${kind}` }, text);

// Each column is [heading, class, row => content]. With `groups`, rows of one `key` stand under the `heading` of their first.
export function table(columns, rows, groups) {
  const head = columns.map(([heading, className]) => el("th", { className, scope: "col" }, heading));
  const line = (row) => el("tr", {}, columns.map(([, className, cell]) => el("td", { className }, cell(row))));
  const title = (row) => el("tr", {}, el("th", { colSpan: columns.length, scope: "rowgroup" }, groups.heading(row)));
  const parts = groups ? [...Map.groupBy(rows, groups.key).values()] : [rows];
  return el("table", {}, el("thead", {}, el("tr", {}, head)), parts.map((part) => el("tbody", {}, groups && title(part[0]), part.map(line))));
}

// A cell whose colour shows a value, in full at `strongest`.
export function heatCell(value, strongest, text, title = "") {
  if (value === null) return el("td");
  const share = Math.round(8 + 92 * Math.min(Math.abs(value) / strongest, 1));
  const colour = `color-mix(in srgb, var(--${value < 0 ? "below" : "above"}) ${share}%, var(--card))`;
  const cell = el("td", { title }, text);
  cell.style.background = colour;
  return cell;
}

export function setOptions(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => el("option", { value }, text)));
  if (options.some(([value]) => String(value) === String(chosen))) select.value = chosen;
}

let filePrefix;

export function setFilePrefix(prefix) {
  filePrefix = prefix;
}

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: `${filePrefix}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

// Let a card's CSV button download these records.
export function setCsvDownload(id, records) {
  const button = $(`#${id} .csv`);
  button.ariaLabel = `Download ${$(`#${id} h2`).textContent} as CSV`;
  button.onclick = () => {
    const names = [...new Set(records.flatMap(Object.keys))];
    const lines = [names, ...records.map((record) => names.map((name) => record[name]))];
    const text = lines.map((cells) => cells.map(csvCell).join(",")).join("\r\n");
    saveFile(`${id}.csv`, new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  };
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const escaped = /^ *[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return `"${escaped.replaceAll('"', '""')}"`;
}

const latest = new Map();

// Draw an answer in its card, unless a later request has overtaken it. Resolves to whether it did.
export async function loadCard(id, pending, draw) {
  const card = $(`#${id}`);
  latest.set(id, pending);
  card.ariaBusy = "true";
  const [outcome] = await Promise.allSettled([pending]);
  if (latest.get(id) !== pending) return true;
  card.querySelector(".failure")?.remove();
  if (outcome.status === "rejected") {
    card.hidden = false;
    card.append(el("p", { className: "failure" }, sentence(outcome.reason.message)));
  } else {
    await draw(outcome.value);
  }
  card.ariaBusy = "false";
  return outcome.status === "fulfilled" || ![0, 429, 503].includes(outcome.reason.status);
}
