// Saving a chart as an image that stands alone: on the card's colour, with a title and a legend.

import { $, saveFile } from "./dom.js";

const SIZE = { width: 1000, height: 600, scale: 2 };

// `title` and the `lines` under it are Plotly's labels, and so are already escaped.
export async function saveImage(id, { title, lines, background, ink, quiet }) {
  const chart = $(`#${id} .chart`);
  const { data, layout } = structuredClone({ data: chart.data, layout: chart.layout });
  Object.assign(layout, {
    paper_bgcolor: background,
    plot_bgcolor: background,
    margin: { l: 70, r: 30, t: 72 + 17 * lines.length, b: 50 },
    legend: { ...layout.legend, y: 0.015 },
    font: { ...layout.font, size: 13 },
    showlegend: data.filter((trace) => trace.name).length > 1,
    title: {
      text: title, font: { size: 19, weight: 700, color: ink }, x: 0.025, xanchor: "left", y: 0.945,
      subtitle: { text: lines.join("<br>"), font: { size: 13, color: quiet } },
    },
  });
  const address = await Plotly.toImage({ data, layout }, { format: "png", ...SIZE });
  const bytes = Uint8Array.from(atob(address.split(",")[1]), (character) => character.charCodeAt(0));
  saveFile(`${id}.png`, new Blob([bytes], { type: "image/png" }));
}
