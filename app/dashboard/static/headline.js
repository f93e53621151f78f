// The first screen: the estimate, its neighbours, why it moved, and how fresh the data is.

import { $, el, signedChange, tag } from "./dom.js";
import { age, bandRange, day, number, period, writer, writerOf } from "./format.js";
import { isFirstRelease } from "./news.js";
import { isAdjustedHere, isGrowth, unitName, unitText } from "./units.js";

const MOST_UNREAD = 4;

export function drawHeadline(nowcast, nameOf, { live, retired, oneOfSeveral, measure }, choosePeriod) {
  const name = nameOf(nowcast.series_id);
  const known = nowcast.kind === "actual";
  const write = writerOf(nowcast);
  document.title = `${write(nowcast.value)} · ${name}, ${period(nowcast.period)}${oneOfSeveral ? ` · ${nowcast.nowcaster}` : ""} · d2fm`;
  $("#title").textContent = `${name}, ${period(nowcast.period)} ${known && !isAdjustedHere(nowcast) ? "as published" : nowcast.kind}`;
  $("#value").textContent = write(nowcast.value);
  $("#unit").textContent = unitText(nowcast) + (measure && ["level", "change"].includes(nowcast.unit) ? ` (${measure})` : "");
  $("#band").textContent = known ? "" : [68, 90].map((level) => `${level}% band ${bandRange(nowcast, level, write)}`.replaceAll(" ", "\u00a0")).join(" · ");

  const focused = [...$("#estimates").children].indexOf(document.activeElement);
  $("#estimates").replaceChildren(
    ...nowcast.estimates.map((estimate) =>
      el(
        "button",
        { ariaPressed: String(estimate.period === nowcast.period), onclick: () => choosePeriod(estimate.period) },
        el("span", {}, `${period(estimate.period)} ${estimate.kind}`),
        el("strong", {}, write(estimate.value)),
        el("span", {}, estimate.kind === "actual" ? (isAdjustedHere(nowcast) ? "adjusted" : "published") : bandRange(estimate, 68, write, Math.abs(estimate.std) < 0.5 ? 2 : 1)),
      ),
    ),
  );
  $("#estimates").children[focused]?.focus();
  $("#freshness").replaceChildren(...freshness(nowcast, nameOf, live, retired).map((parts) => el("p", {}, parts)));
}

function freshness(nowcast, nameOf, live, retired) {
  const days = nowcast.data_age_days;
  const when = days ? `${age(days)} ${live ? "ago" : "before"}` : live ? "today" : "that day";
  const lines = [
    [
      !live ? tag(`As of ${day(nowcast.as_of)}`) : retired ? tag("Retired") : tag("Live", "good"),
      ` Last release ${day(nowcast.released_at)} (${when}), from ${nowcast.source}. Model ${nowcast.model_id}.`,
    ],
  ];
  if (nowcast.hindsight) lines.push([tag("Hindsight"), " This model was trained on later data."]);
  if (nowcast.source === "replay") lines.push([tag("Replay"), " These are revised values, dated by usual delays."]);
  const oneOffs = nowcast.doubted.filter((doubt) => doubt.one_off_id).sort((a, b) => b.one_off_id - a.one_off_id);
  for (const doubt of oneOffs.slice(0, 3)) lines.push([tag("One-off"), ` ${nameOf(doubt.series_id)} for ${period(doubt.period)}: ${doubt.reason}`]);
  if (oneOffs.length > 3) lines.at(-1).push(` (and ${oneOffs.length - 3} more)`);
  const isRecent = (each) => parseInt(each.period) >= parseInt(nowcast.released_at) - 1;
  const doubts = Map.groupBy(nowcast.doubted.filter((each) => isRecent(each) && !each.one_off_id), (each) => (each.kind ? "unread" : each.release_id ? "set aside" : each.value === null ? "extreme" : "unconvertible"));
  const doubted = (kind) => [...new Set((doubts.get(kind) ?? []).map((each) => each.series_id))];
  const late = retired ? nowcast.overdue : nowcast.late;
  const lists = {
    Overdue: late, Missing: nowcast.missing, Rebased: nowcast.rebased,
    "Set aside": doubted("set aside"), "Cannot be converted": doubted("unconvertible"), Extreme: doubted("extreme"),
  };
  for (const [label, ids] of Object.entries(lists)) {
    const more = ids.length > 3 ? ` and ${ids.length - 3} more` : "";
    if (ids.length) lines.push([tag(label), ` ${ids.slice(0, 3).map(nameOf).join(", ")}${more}`]);
  }
  const unread = doubts.get("unread") ?? [];
  for (const each of unread.slice(0, MOST_UNREAD)) lines.push([tag("Left out"), ` ${nameOf(each.series_id)}, ${each.period}: ${each.reason}`]);
  if (unread.length > MOST_UNREAD) lines.push([tag("Left out"), ` ${unread.slice(MOST_UNREAD).map((each) => nameOf(each.series_id)).join(", ")}`]);
  return lines;
}

const amount = (value, { unit, actual, expected }) => writer(unit, [actual, expected])(value) + (isGrowth(unit) ? "%" : "");

const basis = (item) => (isAdjustedHere(item) ? " (adjusted)" : unitName(item.unit) === "year_on_year" ? " on the year" : "");

export function drawReason(news) {
  const since = day(news.from) === day(news.to) ? "at the last update" : `since ${day(news.from)}`;
  const change = news.new - news.old;
  if (Math.abs(change) < 0.005) {
    $("#reason").textContent = isFirstRelease(news) ? "This is from the first release in the store. Its path and its news begin with the next." : `Unchanged ${since}.`;
    return;
  }
  const causes = [
    ...news.details.map((item) => [
      item.impact,
      `${item.name} for ${period(item.period)}, at ${amount(item.actual, item)}${basis(item)} against ${amount(item.expected, item)} expected`,
      item.name,
    ]),
    [news.revisions, "revisions to earlier figures"],
    [news.reweighting, "new weights, for the horizon, the volatility or extreme values"],
    [news.nonlinearity, "the model's nonlinearity"],
    [news.reestimation, "a new model"],
  ];
  causes.sort((a, b) => (b[0] - a[0]) * change);
  const [[impact, cause], offset] = [causes[0], causes.at(-1)];
  $("#reason").replaceChildren(
    el("strong", { className: change < 0 ? "fall" : "rise" }, `${change < 0 ? "▼ Down" : "▲ Up"} ${number(Math.abs(change))}`),
    ` ${since}, led by ${cause} (`,
    signedChange(impact),
    ")",
    ...(offset[0] * change < 0 && Math.abs(offset[0]) > Math.abs(change) ? [` and offset by ${offset[2] ?? offset[1]} (`, signedChange(offset[0]), ")"] : []),
    ".",
  );
}
