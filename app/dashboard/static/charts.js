// What all charts share: the theme, the colours, and a scale that one extreme does not flatten.

import { $ } from "./dom.js";
import { number } from "./format.js";
import { saveImage } from "./images.js";

// Okabe and Ito's colours and some of Tol's, which colour-blind readers can tell apart.
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7ae6", "#cbbf2c", "#882255", "#44aa99"];
export const colour = (index) => PALETTE[index % PALETTE.length];
export const MUTED = "#9aa5af";
export const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Plotly reads a few tags in its labels.
export const escapeLabel = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%", "&#37;");

export function axis(settings = {}) {
  const line = theme("line");
  return { gridcolor: line, linecolor: line, zerolinecolor: theme("quiet"), automargin: true, fixedrange: true, hoverformat: ".2f", ...settings };
}

export const timeAxis = (settings) => axis({ type: "date", showgrid: false, hoverformat: "%b %Y", ...settings });

let captions = {};

// By card, what its image says that the page says elsewhere: a `subject` for the title, and the `source`.
export function setCaptions(byCard) {
  captions = byCard;
}

function offerImage(id, about) {
  const heading = $(`#${id} h2`).textContent;
  const { subject, source } = captions[id] ?? {};
  const button = $(`#${id} .png`);
  button.ariaLabel = `Save ${heading} as PNG`;
  button.onclick = () => saveImage(id, {
    title: escapeLabel(subject ? `${subject}: ${heading[0].toLowerCase()}${heading.slice(1)}` : heading),
    lines: [...about, source].filter(Boolean).map(escapeLabel),
    background: theme("card"), ink: theme("ink"), quiet: theme("quiet"),
  });
}

// A card widens when its neighbour is hidden, as well as with the window.
const widths = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.data && target.offsetWidth) Plotly.Plots.resize(target);
});

// `about` are the lines under the title of its image.
export function draw(id, traces, layout, ...about) {
  const node = $(`#${id} .chart`);
  offerImage(id, about);
  widths.observe(node);
  Object.assign(node, { role: "img", ariaLabel: `Chart: ${$(`#${id} h2`).textContent}. Its data is in the CSV.` });
  const base = {
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(node).fontFamily, size: 12, color: theme("quiet") },
    margin: { l: 36, r: 8, t: 14, b: 26 },
    hovermode: "x unified",
    hoverlabel: { bgcolor: theme("card"), bordercolor: theme("line"), font: { color: theme("ink") }, namelength: 40 },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", traceorder: "normal" },
    dragmode: false,
  };
  return Plotly.react(node, traces, { ...base, ...layout }, { displayModeBar: false });
}

// The line of the nowcaster that is laid over the page's own. It is dashed, so that colour is not its only mark.
export const peerLine = () => ({ color: theme("peer"), width: 2.2, dash: "dash" });

export function band(x, points, level, opacity) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const fillcolor = theme("accent") + Math.round(255 * opacity).toString(16).padStart(2, "0");
  return [
    { ...edge, y: points.map((point) => point[`lower_${level}`]) },
    { ...edge, y: points.map((point) => point[`upper_${level}`]), fill: "tonexty", fillcolor },
  ];
}

// A range that leaves out the few values far beyond the rest, and a label for the furthest on each side. It holds those `kept`.
export function rangeWithoutOutliers(x, values, kept = []) {
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  const [low, high] = [0.08, 0.92].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const isUsual = (value) => low - 2.5 * (high - low) <= value && value <= high + 2 * (high - low);
  const usual = [...sorted.filter(isUsual), ...kept].sort((a, b) => a - b);
  const gain = (sorted.at(-1) - sorted[0]) / (usual.at(-1) - usual[0]);
  if (!(gain > 1.6) || high === low) return { range: undefined, annotations: [] };
  const margin = 0.12 * (usual.at(-1) - usual[0]);
  const range = [usual[0] - margin, usual.at(-1) + margin];
  const label = (value, y, arrow) => ({
    x: x[values.indexOf(value)], y, yref: "paper", xanchor: "right", xshift: -6, showarrow: false,
    text: `${arrow} ${number(value, 1)}`, font: { color: theme("ink") }, bgcolor: theme("card"),
  });
  const annotations = [sorted[0] < range[0] && label(sorted[0], 0, "▼"), sorted.at(-1) > range[1] && label(sorted.at(-1), 1, "▲")];
  return { range, annotations: annotations.filter(Boolean) };
}
