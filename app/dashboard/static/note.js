// The links to the note.

import { addressOf, download, hasKey, nowcastPath } from "./api.js";
import { $, el, saveFile } from "./dom.js";
import { sentence } from "./format.js";

export function drawNoteLinks({ nowcaster, series_id }, { as_of, period, unit }) {
  const failure = $("#note [role=alert]");
  failure.replaceChildren();
  for (const link of $("#note").querySelectorAll("a")) {
    const { format } = link.dataset;
    const asked = [nowcastPath(series_id, "/report"), { nowcaster, to: as_of, period, unit, format }];
    link.href = addressOf(...asked);
    link.onclick = async (event) => {
      if (!hasKey()) return;
      event.preventDefault(); // a link cannot carry the key
      failure.replaceChildren();
      try {
        saveFile(`note.${format}`, await download(...asked));
      } catch (error) {
        failure.append(el("p", { className: "failure" }, sentence(error.message)));
      }
    };
  }
}
