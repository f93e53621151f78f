// Other people's forecasts, as the path and the track record draw them.

import { colour, escapeLabel } from "./charts.js";
import { longUnit } from "./format.js";

const COLOURS = [5, 2, 6, 3, 7, 9]; // of the palette: unlike those of our own line and the AR(1)
const SYMBOLS = ["triangle-up-open", "square-open", "circle-open", "triangle-down-open", "x-thin-open"];
const places = new Map(); // so that a source looks the same in every chart

export const bySource = (items) => [...Map.groupBy(items, (item) => item.source)];

export function rivalStyle(source) {
  if (!places.has(source)) places.set(source, places.size);
  const place = places.get(source);
  const color = colour(COLOURS[place % COLOURS.length]);
  return {
    name: escapeLabel(source),
    mode: "lines+markers",
    line: { color, width: 1.2 },
    marker: { color, size: 7, symbol: SYMBOLS[place % SYMBOLS.length], line: { width: 1.5 } },
  };
}

export function aboutIncomparable(sources) {
  const listed = sources.map(({ source, unit }) => `${source} (${longUnit(unit)})`).join(", ");
  return listed && `Not shown, being in another unit: ${listed}.`;
}
