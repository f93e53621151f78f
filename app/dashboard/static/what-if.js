// What one of the coming releases would do.

import { sway } from "./calendar.js";
import { $, el, setOptions, signedChange } from "./dom.js";
import { lastDay, longUnit, parseNumber, period, writer, writerOf } from "./format.js";
import { unitName } from "./units.js";

export function hideWhatIf() {
  $("#what-if form").hidden = true;
  $("#what-if output").replaceChildren();
}

// `described` holds the series by id. `requestScenario` gives the scenario for one observation.
export function drawWhatIf(calendar, described, requestScenario) {
  const form = $("#what-if form");
  const { release, value, unit } = form.elements;
  const output = $("#what-if output");
  const isTarget = (item) => item.series_id === calendar.series_id;
  const items = calendar.items
    .filter((item) => item.expected_level !== null && item.weight !== 0)
    .sort((a, b) => isTarget(a) - isTarget(b) || a.overdue - b.overdue || sway(b) - sway(a));
  const key = (item) => `${item.period} ${item.series_id}`;
  const chosen = () => items.find((item) => key(item) === release.value);
  const before = { release: release.value, unit: unit.value };
  setOptions(release, items.map((item) => [key(item), `${item.name}, ${period(item.period)}`]), before.release);
  form.hidden = !items.length;
  output.replaceChildren();
  if (!items.length) return output.append("No coming release bears on this period.");

  const isAggregated = (item) => ["weekly", "daily"].includes(described.get(item.series_id)?.frequency);
  const expected = (item, asked) =>
    asked === "level"
      ? item.expected_level.toLocaleString("en", { maximumSignificantDigits: 6 })
      : writer(item.unit, [item.expected, item.std])(item.expected);

  // A scenario takes no second difference, and only levels of a weekly or daily series.
  const offerUnits = (kept) => {
    const item = chosen();
    const units = new Set([unitName(item.unit) && !isAggregated(item) ? item.unit : "level", "level"]);
    setOptions(unit, [...units].map((each) => [each, each]), kept);
    const { unit_of_measure: measure, aggregation } = described.get(item.series_id) ?? {};
    const level = `a level of ${expected(item, "level")}${measure ? ` (${measure})` : ""}`;
    form.querySelector(".hint").textContent =
      `The model expects ${item.unit === "level" ? level : `${expected(item, item.unit)} (${longUnit(item.unit)}), or ${level}`}.` +
      (isAggregated(item) ? ` Give the month's ${aggregation === "last" ? "last value" : "mean"}.` : "");
  };
  const startAgain = () => {
    value.value = expected(chosen(), unit.value);
    value.setCustomValidity("");
    output.replaceChildren();
  };
  unit.onchange = startAgain;
  release.onchange = () => {
    offerUnits();
    startAgain();
  };
  offerUnits(release.value === before.release && before.unit);
  if (release.value !== before.release || unit.value !== before.unit) startAgain();
  value.oninput = () => value.setCustomValidity(Number.isFinite(parseNumber(value.value)) ? "" : "Type a number, like +150, -0.3 or 144,448.");

  form.onsubmit = async (event) => {
    event.preventDefault();
    const item = chosen();
    const date = isAggregated(item) ? lastDay(item.period) : item.period; // which then stands for its month
    const observation = { series_id: item.series_id, date, value: parseNumber(value.value), unit: unit.value };
    try {
      const { nowcast, news, notes } = await requestScenario(observation);
      const write = writerOf(nowcast);
      output.replaceChildren(
        el("p", {}, el("strong", {}, write(nowcast.value)), " ", signedChange(news.new - news.old), ` from ${write(news.old)}`),
        el("p", { className: "quiet" }, notes.map((note) => `${note}. `)),
      );
    } catch (error) {
      output.replaceChildren(el("p", { className: "failure" }, error.message));
    }
  };
  return undefined;
}
