// The page's state lives in its address. It polls the nowcast, and redraws when that changes.

import { Refusal, nowcastPath, request } from "./api.js";
import { drawCalendar, offerWhatIf } from "./calendar.js";
import { drawFactors, drawIndicator } from "./cycle.js";
import { $, el, fill, setOptions } from "./dom.js";
import { drawEdge } from "./edge.js";
import { period as periodName, shifted } from "./format.js";
import { drawHeadline, drawReason } from "./headline.js";
import { drawNews, drawPath } from "./news.js";
import { showBoard, showConnection, showLocked, showNoModel, showRefusal } from "./notices.js";
import { drawModels, drawRecord } from "./record.js";

const LIVE_POLL_MS = 2000;
const PAST_POLL_MS = 20000;
let drawn; // what the board shows
let round = 0;
let timer;

const view = () => Object.fromEntries(new URLSearchParams(location.search));

function go(changes) {
  const kept = Object.entries({ ...view(), ...changes }).filter(([, value]) => value);
  history.pushState(null, "", kept.length ? `?${new URLSearchParams(kept)}` : location.pathname);
  poll();
}

async function poll() {
  clearTimeout(timer);
  const mine = ++round;
  let wait = LIVE_POLL_MS;
  try {
    await refresh(() => mine === round);
    showConnection(null);
    if (view().as_of) wait = PAST_POLL_MS;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (mine !== round) return;
    const passing = [0, 429].includes(error.status) || error.status >= 500;
    showConnection(passing && error);
    if (!passing) drawn = undefined;
    if (error.status === 401) return showLocked(poll);
    if (!passing) showRefusal(error.message);
  }
  if (mine === round) timer = setTimeout(poll, wait);
}

async function refresh(isCurrent) {
  const { series, period, as_of } = view();
  const { model_id: activeId } = await request("readyz");
  const { items: models } = await request("models", { limit: 20 });
  if (activeId === null) {
    const releases = await request("releases", { limit: 1 });
    return showNoModel(releases.items.length > 0, models[0]);
  }
  if (!models.some((model) => model.id === activeId)) models.push(await request(`models/${activeId}`));
  const id = series || models.find((model) => model.id === activeId).target;
  const usual = await request(nowcastPath(id), { as_of }); // which, live, is cheap to poll
  const signature = JSON.stringify([{ ...usual, as_of, period }, models.map((model) => [model.status, model.active])]);
  if (signature === drawn) return undefined;
  const nowcast = period ? await request(nowcastPath(id), { as_of, period }) : usual;
  const panel = await request("panel", { as_of });
  if (!isCurrent()) return undefined;
  drawn = signature;
  showBoard();
  drawPickers(nowcast, panel.series, as_of);
  const nameOf = (key) => panel.series.find((each) => each.series_id === key)?.name ?? key;
  drawHeadline(nowcast, nameOf, !as_of, (chosen) => go({ period: chosen }));
  drawEdge(panel);
  drawModels(models);
  drawCards(nowcast, as_of, panel).then((whole) => {
    if (!whole && drawn === signature) drawn = undefined; // so that the next poll tries again
  });
  return undefined;
}

// The slow answers come last, so that the first screen does not wait for them.
async function drawCards({ series_id: id, period, kind }, as_of, panel) {
  const groups = [...new Set(panel.series.map((each) => each.group))].sort();
  const news = (from, to) => request(nowcastPath(id, "/news"), { period, from, to });
  const scenario = (observation) => request(nowcastPath(id, "/scenario"), { period, as_of }, { observations: [observation] });
  const factors = (member) => fill("factors", request("factors", { as_of, member }), drawFactors);
  $("#factors select").onchange = (event) => factors(event.target.value);
  $("#reason").replaceChildren();
  const askPath = () => request(nowcastPath(id, "/path"), { period, as_of });
  // Once the figure is out, the news that matters is that of the day on which it came.
  const toFigure = kind === "actual" && askPath();
  const lastStep = ({ steps }) => (steps.length > 1 ? news(steps.at(-2).as_of, steps.at(-1).as_of) : news(undefined, as_of));
  const first = fill("news", toFigure ? toFigure.then(lastStep) : news(undefined, as_of), (answer) => {
    drawNews(answer);
    drawReason(answer);
  });
  const rest = [
    fill("path", toFigure || first.then(askPath), (path) =>
      drawPath(path, groups, (from, to) => fill("news", news(from, to), drawNews))),
    fill("indicator", request("indicator", { as_of }), drawIndicator),
    fill("calendar", request("calendar", { series_id: id, period, as_of }), (calendar) => {
      drawCalendar(calendar);
      offerWhatIf(calendar, scenario);
    }),
    factors(),
    fill("record", request(nowcastPath(id, "/accuracy")), drawRecord),
  ];
  return (await Promise.all([first, ...rest])).every(Boolean);
}

function drawPickers(nowcast, series, asOf) {
  const groups = [...Map.groupBy(series, (each) => each.group)].sort(([a], [b]) => a.localeCompare(b));
  $("#series").replaceChildren(
    ...groups.map(([label, members]) =>
      el("optgroup", { label }, members.map((each) => el("option", { value: each.series_id }, each.name)))),
  );
  $("#series").value = nowcast.series_id;
  const around = Array.from({ length: 11 }, (_, n) => shifted(nowcast.estimates[1].period, 2 - n));
  const periods = [...new Set([...around, nowcast.period])].sort().reverse();
  setOptions($("#period"), periods.map((each) => [each, periodName(each)]), nowcast.period);
  $("#as-of").max = new Date().toISOString().slice(0, 10);
  if (document.activeElement !== $("#as-of")) $("#as-of").value = nowcast.as_of.slice(0, 10);
  $("#live").ariaPressed = String(!asOf);
}

function setTheme(name) {
  document.documentElement.dataset.theme = name;
  $("#theme").textContent = name === "dark" ? "Light" : "Dark";
  drawn = undefined; // charts take their colours when they are drawn
  poll();
}

let typing;
$("#as-of").onchange = ({ target }) => {
  clearTimeout(typing);
  if (target.value > "1800") typing = setTimeout(() => go({ as_of: target.value, period: "" }), 500);
};
$("#series").onchange = ({ target }) => go({ series: target.value, period: "" });
$("#period").onchange = ({ target }) => go({ period: target.value });
$("#live").onclick = () => go({ as_of: "", period: "" });
$("#pickers").onsubmit = (event) => event.preventDefault();
$("#theme").onclick = () => {
  localStorage.setItem("d2fm-theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  setTheme(localStorage.getItem("d2fm-theme"));
};
addEventListener("popstate", () => {
  $("#as-of").blur(); // or it would keep what was typed
  poll();
});

const darkness = matchMedia("(prefers-color-scheme: dark)");
darkness.onchange = () => setTheme(localStorage.getItem("d2fm-theme") ?? (darkness.matches ? "dark" : "light"));
darkness.onchange();
