// One nowcaster's page. It asks for the nowcast, and redraws its cards when that has changed.

import { navigate, readAddress } from "./address.js";
import { describedSeries, historyOf, nowcastPath, request, requestsFor } from "./api.js";
import { drawCalendar } from "./calendar.js";
import { setCaptions } from "./charts.js";
import { comparison, drawComparison } from "./compare.js";
import { drawComponents, findComponents } from "./components.js";
import { drawContributions } from "./contributions.js";
import { drawConversion } from "./conversion.js";
import { drawFactors, drawIndicator } from "./cycle.js";
import { $, loadCard, setFilePrefix, showView } from "./dom.js";
import { drawFan } from "./fan.js";
import { day, period as periodName } from "./format.js";
import { drawHeadline, drawReason } from "./headline.js";
import { drawModels } from "./models.js";
import { drawNews } from "./news.js";
import { drawNoteLinks } from "./note.js";
import { showError, showNoModel } from "./notices.js";
import { drawOutlook, findOutlook } from "./outlook.js";
import { drawPath } from "./path.js";
import { clearPickers, drawPickers } from "./pickers.js";
import { drawPredictors } from "./predictors.js";
import { drawRaggedEdge } from "./ragged-edge.js";
import { drawTrackRecord, withRivals } from "./track-record.js";
import { canGrow, formOf, isGrowth, replacementUnit, setForms } from "./units.js";
import { drawWhatIf, hideWhatIf } from "./what-if.js";

let drawnName;
let drawnSignature;

export function invalidateBoard() {
  drawnSignature = undefined;
}

export async function refreshBoard(nowcaster, nowcasters, isCurrent) {
  const address = readAddress();
  const { series, period, as_of, compare } = address;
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
  if (/^\s*\d{4}\s*$/.test(period)) return isCurrent() && showError("choose a quarter or a month, and its year's figure stands beside it", name);
  const id = series || nowcaster.target;
  const present = await ask(nowcastPath(id), { as_of }); // which, live, is cheap to poll
  const peer = compare ? await comparison(compare, nowcaster, nowcasters, present, as_of) : undefined;
  const oneOfSeveral = nowcasters.some((each) => each.name !== name);
  const signature = JSON.stringify([
    { ...present, as_of },
    [period, address.unit],
    peer && [peer.name, peer.problem, { ...peer.present, as_of }],
    models.map((model) => [model.status, model.active]),
    retired_at,
    oneOfSeveral,
  ]);
  if (signature === drawnSignature && !$("#board").hidden) return undefined;
  const [panel, described, levels] = await Promise.all([ask("panel", { as_of }), describedSeries(), historyOf(present, { as_of, adjusted: true })]);
  if (!isCurrent()) return undefined;
  setForms(panel.converted);
  const unit = replacementUnit(id, address.unit || present.unit) ?? address.unit;
  const view = { ...address, unit };
  const nowcast = period || unit ? await ask(nowcastPath(id), { as_of, period, unit }) : present;
  const [compared, history] = await Promise.all([peer?.beside(nowcast.period, unit), historyOf(nowcast, { as_of, unit: nowcast.unit })]);
  if (!isCurrent()) return undefined;

  drawnSignature = signature;
  showView("board");
  setFilePrefix(oneOfSeveral ? `d2fm-${name}` : "d2fm");
  const grows = canGrow(levels, nowcast.period);
  const { unit_of_measure: measure } = described.get(id) ?? {};
  drawPickers(nowcast, panel.series, view, grows);
  const nameOf = (key) => panel.series.find((each) => each.series_id === key)?.name ?? key;
  setCaptions(captionsOf(nowcast, nameOf(id), oneOfSeveral));
  drawHeadline(nowcast, nameOf, { live: !as_of, retired: Boolean(retired_at), oneOfSeveral, measure }, (chosen) => navigate({ period: chosen }));
  drawNoteLinks(nowcast, view);
  drawFan(nowcast, history);
  drawComparison(nowcast, compared);
  drawRaggedEdge(panel);
  drawModels(models);
  const isOutput = id === nowcaster.target || isGrowth(present.unit);
  const { spec } = models.find((model) => model.id === nowcast.model_id) ?? nowcaster;
  const hasComponents = id === nowcaster.target && Object.keys(spec?.components ?? {}).length > 0;
  loadCards(nowcast, view, { panel, described, levels, grows, isOutput, hasComponents, peerName: compared?.nowcast && peer.name }).then((complete) => {
    if (!complete && drawnSignature === signature) invalidateBoard(); // so that the next poll tries again
  });
  return undefined;
}

function captionsOf({ nowcaster, period, released_at }, name, oneOfSeveral) {
  const maker = `Source: d2fm${oneOfSeveral ? ` (${nowcaster})` : ""}`;
  const source = `${maker}, from data released by ${day(released_at)}.`;
  const ofPeriod = { subject: `${name}, ${periodName(period)}`, source };
  return {
    fan: { subject: name, source }, conversion: { subject: name, source }, path: ofPeriod, components: ofPeriod,
    indicator: { source }, factors: { source }, record: { subject: name, source: `${maker}.` },
  };
}

// The slow answers come last, so that the first screen does not wait for them.
async function loadCards(nowcast, { as_of, unit }, { panel, described, levels, grows, isOutput, hasComponents, peerName }) {
  const { nowcaster, series_id: id, period, kind, estimates } = nowcast;
  const ask = requestsFor(nowcaster);
  const askBoth = (suffix, query) =>
    Promise.all([nowcaster, peerName].filter(Boolean).map((name) => requestsFor(name)(nowcastPath(id, suffix), query)));
  const groups = [...new Set(panel.series.map((each) => each.group))].sort();
  const news = (from, to) => ask(nowcastPath(id, "/news"), { period, unit, from, to });
  const scenario = (observation) => ask(nowcastPath(id, "/scenario"), { period, unit, as_of }, { observations: [observation] });
  const askAsOf = (suffix, query) => ask(nowcastPath(id, suffix), { ...query, as_of });
  const forecasts = (query) => request(nowcastPath(id, "/forecasts"), query);
  const factors = (member) => loadCard("factors", ask("factors", { as_of, member }), drawFactors);
  $("#factors select").onchange = (event) => factors(event.target.value);
  $("#reason").replaceChildren();
  $("#on-period").replaceChildren();
  const askPaths = () => askBoth("/path", { period, unit, as_of });
  // Once the figure is out, the news that matters is that of the day on which it came.
  const finishedPaths = kind === "actual" && askPaths();
  const lastStep = ([{ steps }]) => (steps.length > 1 ? news(steps.at(-2).as_of, steps.at(-1).as_of) : news(undefined, as_of));
  const first = loadCard("news", finishedPaths ? finishedPaths.then(lastStep) : news(undefined, as_of), (answer) => {
    drawNews(answer);
    drawReason(answer);
  });
  const paths = finishedPaths || first.then(askPaths);
  // Components add up to growth on the quarter, so a series that is usually shown on the year has them in that unit.
  const quarterly = hasComponents && !unit && nowcast.unit.endsWith("year on year") ? "percent" : undefined;
  const askPath = (inUnit) => askAsOf("/path", { period, unit: inUnit });
  const components = async ([path]) =>
    findComponents(quarterly ? await askPath(quarterly) : path, estimates, (query) => askAsOf("/components", { ...query, unit: quarterly }), askPath);
  const showStep = (from, to) => loadCard("news", news(from, to), drawNews);
  const rest = [
    loadCard("outlook", findOutlook(nowcast, { grows, isOutput }, askAsOf), drawOutlook),
    loadCard("conversion", Promise.resolve(formOf(id) ? historyOf(nowcast, { as_of, unit: "level" }) : null), (published) => drawConversion(id, published, levels)),
    loadCard("path", Promise.all([paths, forecasts({ period, as_of, unit: nowcast.unit })]), (answers) => drawPath(...answers, groups, showStep)),
    loadCard("contributions", askAsOf("/contributions", { period }), (answer) => drawContributions(answer, nowcast)),
    loadCard("components", paths.then(components, () => null), (answer) => drawComponents(answer, nowcast)), // the path's card reports its failure
    loadCard("indicator", ask("indicator", { as_of }), drawIndicator),
    loadCard("calendar", ask("calendar", { series_id: id, period, as_of }), (calendar) => {
      drawCalendar(calendar);
      drawWhatIf(calendar, described, scenario);
    }),
    factors(),
    loadCard("predictors", askAsOf("/predictors", { period }), drawPredictors),
    loadCard("record", askBoth("/accuracy").then((answers) => withRivals(answers, (own) => forecasts({ unit: own }))), drawTrackRecord),
  ];
  return (await Promise.all([first, ...rest])).every(Boolean);
}
