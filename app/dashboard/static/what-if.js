// What one of the coming releases would do.

import { isPublishedOtherwise, sway } from "./calendar.js";
import { $, el, setOptions, signedChange } from "./dom.js";
import { lastDay, parseNumber, period, writer, writerOf } from "./format.js";
import { formOf, publishedText, replacementUnit, unitMark, unitName, unitText } from "./units.js";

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
    .filter((item) => formOf(item.series_id)?.aggregation !== "sum") // one day's value cannot stand for a total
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
    const isConverted = Boolean(formOf(item.series_id));
    const takesItsUnit = unitName(item.unit) && !isAggregated(item) && !replacementUnit(item.series_id, item.unit);
    const units = new Set([takesItsUnit && (!isConverted || isPublishedOtherwise(item)) ? item.unit : "level", "level"]);
    const label = (each) => (!isConverted ? each : each === "level" ? "as published" : unitMark(item));
    setOptions(unit, [...units].map((each) => [each, label(each)]), kept);
    const { unit_of_measure: measure, aggregation } = described.get(item.series_id) ?? {};
    const about = publishedText(item.series_id) || measure;
    const level = (isConverted ? `${expected(item, "level")} as published` : `a level of ${expected(item, "level")}`) + (about ? ` (${about})` : "");
    const isLevelAlone = item.unit === "level" || (isConverted && units.size === 1);
    form.querySelector(".hint").textContent =
      `The model expects ${isLevelAlone ? level : `${expected(item, item.unit)} (${unitText(item)}), or ${level}`}.` +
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
        el("p", { className: "quiet" }, formOf(nowcast.series_id) && `${period(nowcast.period)}, ${unitText(nowcast)}.`),
        el("p", { className: "quiet" }, notes.map((note) => `${note}. `)),
      );
    } catch (error) {
      output.replaceChildren(el("p", { className: "failure" }, error.message));
    }
  };
  return undefined;
}
