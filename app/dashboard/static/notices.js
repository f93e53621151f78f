// What the page says when it has no nowcast to show.

import { hasKey, setKey } from "./api.js";
import { $, el } from "./dom.js";
import { sentence } from "./format.js";

let shown;

function show(title, text, ...more) {
  $("#board").hidden = $("#pickers").hidden = true;
  $("#notice").hidden = false;
  document.title = `${title} · d2fm`;
  if (shown !== title + text) $("#notice").replaceChildren(el("h1", {}, title), el("p", {}, text), ...more);
  shown = title + text;
}

export function showBoard() {
  $("#board").hidden = $("#pickers").hidden = false;
  $("#notice").hidden = true;
  shown = undefined;
}

export function showNoModel(hasData, newest) {
  const command = (text) => el("pre", {}, text);
  if (["queued", "training"].includes(newest?.status)) {
    const wait = newest.status === "queued" ? "It waits for a worker; if none is running, start d2fm worker." : "That takes a minute or two.";
    show(newest.status === "queued" ? "A model is about to be trained" : "A model is being trained", `${wait} The nowcast will appear here by itself.`);
  } else if (!hasData) {
    show("There is no data yet", "Import some files and train a model, or try the demo. This page will notice.", command("d2fm import FILES\nd2fm train"));
  } else {
    const why = newest?.reason ? `The last training ended with: ${newest.reason}.` : "The data is in.";
    show("There is no model yet", `${why} Train one, and this page will notice.`, command("d2fm train"));
  }
}

export function showLocked(retry) {
  const input = el("input", { type: "password", required: true, autocomplete: "off", pattern: "[ -~]+" });
  const form = el("form", {}, el("label", {}, "API key", input), el("button", { className: "primary" }, "Unlock"));
  form.onsubmit = (event) => {
    event.preventDefault();
    setKey(input.value.trim());
    retry();
  };
  const text = hasKey() ? "That key was not accepted. Try another." : "Enter an API key from whoever runs it. It is kept in this tab only.";
  show("This service is locked", text, form);
  $("#notice input").focus();
}

export function showRefusal(message) {
  show("There is no answer to that", sentence(message), el("a", { href: "./" }, "Back to the live nowcast"));
  $("#pickers").hidden = !$("#series").options.length;
}

export function showConnection(error) {
  $("#offline").hidden = !error;
  if (!error) return;
  const cause = error.status ? `The service says: ${error.message}.` : "The connection to the service is lost.";
  const advice = error.status === 429 ? "" : "; if it lasts, check that d2fm and its database are running";
  $("#offline").textContent = `${cause} What you see may be out of date. This page keeps trying${advice}.`;
}
