// One nowcaster's page. It asks for the nowcast, and redraws its cards when that has changed.

import { navigate, readAddress } from "./address.js";
import { nowcastPath, request, requestsFor } from "./api.js";
import { drawCalendar, drawWhatIf, hideWhatIf } from "./calendar.js";
import { comparison, drawComparison } from "./compare.js";
import { drawComponents, findComponents } from "./components.js";
import { drawContributions } from "./contributions.js";
import { drawFactors, drawIndicator } from "./cycle.js";
import { $, loadCard, setCsvPrefix, showView } from "./dom.js";
import { drawHeadline, drawReason } from "./headline.js";
import { drawModels } from "./models.js";
import { drawNews } from "./news.js";
import { showNoModel } from "./notices.js";
import { drawPath } from "./path.js";
import { clearPickers, drawPickers } from "./pickers.js";
import { drawRaggedEdge } from "./ragged-edge.js";
import { drawTrackRecord } from "./track-record.js";

let drawnName;
let drawnSignature;

export function invalidateBoard() {
  drawnSignature = undefined;
}

export async function refreshBoard(nowcaster, nowcasters, isCurrent) {
  const { series, period, as_of, compare } = readAddress();
  const { name, model_id: activeId, retired_at } = nowcaster;
  if (name !== drawnName) {
    drawnName = name;
    invalidateBoard();
    clearPickers();
    hideWhatIf();
  }
  const ask = requestsFor(name);
  const { items: models } = await ask("models", { limit: 20 });
  if (activeId === null) {
    const releases = await request("releases", { limit: 1 });
    return isCurrent() && showNoModel(nowcaster, releases.items.length > 0, models[0]);
  }
  if (!models.some((model) => model.id === activeId)) models.push(await ask(`models/${activeId}`));
  const id = series || nowcaster.target;
  const present = await ask(nowcastPath(id), { as_of }); // which, live, is cheap to poll
  const peer = compare ? await comparison(compare, nowcaster, nowcasters, present, as_of) : undefined;
  const oneOfSeveral = nowcasters.some((each) => each.name !== name);
  const signature = JSON.stringify([
    { ...present, as_of, period },
    peer && [peer.name, peer.problem, { ...peer.present, as_of }],
    models.map((model) => [model.status, model.active]),
    retired_at,
    oneOfSeveral,
  ]);
  if (signature === drawnSignature && !$("#board").hidden) return undefined;
  const nowcast = period ? await ask(nowcastPath(id), { as_of, period }) : present;
  const [panel, compared] = await Promise.all([ask("panel", { as_of }), peer?.forPeriod(nowcast.period)]);
  if (!isCurrent()) return undefined;

  drawnSignature = signature;
  showView("board");
  setCsvPrefix(oneOfSeveral ? `d2fm-${name}` : "d2fm");
  drawPickers(nowcast, panel.series, as_of);
  const nameOf = (key) => panel.series.find((each) => each.series_id === key)?.name ?? key;
  drawHeadline(nowcast, nameOf, { live: !as_of, retired: Boolean(retired_at), oneOfSeveral }, (chosen) => navigate({ period: chosen }));
  drawComparison(nowcast, compared);
  drawRaggedEdge(panel);
  drawModels(models);
  loadCards(nowcast, as_of, panel, compared?.nowcast && peer.name).then((complete) => {
    if (!complete && drawnSignature === signature) invalidateBoard(); // so that the next poll tries again
  });
  return undefined;
}

// The slow answers come last, so that the first screen does not wait for them.
async function loadCards({ nowcaster, series_id: id, period, kind, estimates }, as_of, panel, peerName) {
  const ask = requestsFor(nowcaster);
  const askBoth = (suffix, query) =>
    Promise.all([nowcaster, peerName].filter(Boolean).map((name) => requestsFor(name)(nowcastPath(id, suffix), query)));
  const groups = [...new Set(panel.series.map((each) => each.group))].sort();
  const news = (from, to) => ask(nowcastPath(id, "/news"), { period, from, to });
  const scenario = (observation) => ask(nowcastPath(id, "/scenario"), { period, as_of }, { observations: [observation] });
  const factors = (member) => loadCard("factors", ask("factors", { as_of, member }), drawFactors);
  $("#factors select").onchange = (event) => factors(event.target.value);
  $("#reason").replaceChildren();
  const askPaths = () => askBoth("/path", { period, as_of });
  // Once the figure is out, the news that matters is that of the day on which it came.
  const finishedPaths = kind === "actual" && askPaths();
  const lastStep = ([{ steps }]) => (steps.length > 1 ? news(steps.at(-2).as_of, steps.at(-1).as_of) : news(undefined, as_of));
  const first = loadCard("news", finishedPaths ? finishedPaths.then(lastStep) : news(undefined, as_of), (answer) => {
    drawNews(answer);
    drawReason(answer);
  });
  const paths = finishedPaths || first.then(askPaths);
  const components = (query) => ask(nowcastPath(id, "/components"), { ...query, as_of });
  const rest = [
    loadCard("path", paths, (answers) => drawPath(answers, groups, (from, to) => loadCard("news", news(from, to), drawNews))),
    loadCard("contributions", ask(nowcastPath(id, "/contributions"), { period, as_of }), (answer) => drawContributions(answer, kind)),
    loadCard("components", paths.then(([own]) => findComponents(own, estimates, components)), drawComponents),
    loadCard("indicator", ask("indicator", { as_of }), drawIndicator),
    loadCard("calendar", ask("calendar", { series_id: id, period, as_of }), (calendar) => {
      drawCalendar(calendar);
      drawWhatIf(calendar, scenario);
    }),
    factors(),
    loadCard("record", askBoth("/accuracy"), drawTrackRecord),
  ];
  return (await Promise.all([first, ...rest])).every(Boolean);
}
