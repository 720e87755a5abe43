import { byId, element, fault, fill, link } from "./dom.js";
import { Refusal, query, read, refresher } from "./hub.js";
import { follow, hubNow } from "./live.js";
import { chosenPeriod, onFilters, suggestDates, widenedAtFirst } from "./period.js";
import { Scene } from "./scene.js";
import { ago, capital, counted, duration, fixed, prefixed, toMinute } from "./words.js";
import { lapsed, zoneTile } from "./zones.js";

const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const pause = () => new Promise((next) => setTimeout(next));
let zones = [], library, answering = true;

// Plotly is large, so the states and figures are shown before it is fetched.
function fetchPlotly() {
  library ??= new Promise((onload, onerror) => {
    document.head.append(element("script", { src: byId("reentry").dataset.plotly, onload, onerror }));
  }).catch(() => {
    library = null;
    throw new Refusal(0, "The charts' script did not load.");
  });
  return library;
}

async function plot(place, { data, layout }, uirevision) {
  await fetchPlotly();
  await Plotly.react(place, data, { ...layout, uirevision }, CONFIG);
  await pause();
}

const percent = (share) => (share < 0.01 ? "under 1%" : share > 0.99 ? "over 99%" : `${Math.round(100 * share)}%`);

function showOutlook(outlook) {
  if (!outlook) return fill(byId("outlook"), element("p.empty", "There is no outlook: the hub is stopped, starting or overloaded."));
  const chance = ({ hours, probability, base_rate: base, reason, track_record: record }) => element("div",
    element("p.figure", probability === null ? "Unknown" : percent(probability), " ", element("small", `in ${+hours.toFixed(1)} h`)),
    probability === null && element("p", `${capital(reason)}.`),
    element("p.aside", base !== null && `The base rate is ${percent(base)}. `, record));
  const { b } = outlook;
  fill(byId("outlook"),
    element("p", `The chance of a large event${outlook.large_energy_j ? `, of ${prefixed(outlook.large_energy_j, "J")} or more` : ""}:`),
    element("div.chances", chance(outlook.shift), chance(outlook.day)),
    element("p", b.likelihood ? `The five-day b is ${fixed(b.likelihood, 2)} ± ${fixed(b.error, 2)}. ` : `There is no five-day b: ${b.reason}. `,
      outlook.low_b && fault("It is below its earlier mean.")));
}

const reentry = { choice: element("select", { ariaLabel: "Blast or large event" }), words: element("div"), chart: element("div.chart"), map: element("div.scene") };
const scene = new Scene(reentry.map);
const reentryView = element("div.three", element("div", reentry.choice, reentry.words), reentry.chart, reentry.map);
const noReentry = element("p.empty");
byId("reentry").append(noReentry, Object.assign(reentryView, { hidden: true }));

async function showReentry(reentries) {
  reentryView.hidden = !reentries?.length;
  noReentry.hidden = !reentryView.hidden;
  noReentry.textContent = reentries ? "No recent blast or large event is on record." : "Unknown: the hub is not updating it.";
  if (reentryView.hidden) return;
  // It follows the newest until another is chosen.
  const { choice } = reentry, kept = choice.selectedIndex > 0 && choice.value;
  fill(choice, reentries.map((each) => element("option", { value: each.time }, `${each.is_blast ? "Blast" : "Large event"}, ${toMinute(each.time)}`)));
  const found = reentries.find((each) => each.time === kept) ?? reentries[0];
  choice.value = found.time;
  const leftMs = found.wait_until && Date.parse(found.wait_until) - hubNow();
  fill(reentry.words,
    element("p.figure", !found.wait_until ? "No estimate" : leftMs > 0 ? `${duration(leftMs)} to go` : "Time has passed"),
    element("p", found.wait_until ? `Activity is expected near background from ${toMinute(found.wait_until)}, going by ${found.basis}.` : `${capital(found.reason)}.`),
    element("p", element("b", `Exclusion radius ${fixed(found.radius_m)} m`), ` around x ${fixed(found.x)}, y ${fixed(found.y)}.`),
    element("p", `${counted(found.events, "event")} inside it since, ${ago(found.time, hubNow())}. `, found.event_id && link(`/review/${found.event_id}`, `Event ${found.event_id}`)),
    element("p.aside", "A competent person decides on re-entry."));
  const mine = scene.mine ?? await read("/view/mine");
  scene.show({ mine, marks: [{ ...found, z: mine.level, colour: "#b3261e" }] });
  reentry.chart.style.visibility = found.chart ? "" : "hidden";
  if (found.chart) await plot(reentry.chart, found.chart, found.time);
}

const refreshNow = refresher(async () => {
  const { outlook, reentries } = answering ? await read(`/view/outlook?${query({ zone: byId("zone").value })}`) : {};
  showOutlook(outlook);
  if (answering) fetchPlotly().catch(() => {});
  await showReentry(reentries);
});

const refreshCharts = refresher(async () => {
  const readCharts = () => read(`/view/hazard?${query({ zone: byId("zone").value, ...chosenPeriod() })}`);
  let found = await readCharts();
  if (widenedAtFirst(!found.events && (await read("/api/events?limit=1")).length)) found = await readCharts();
  suggestDates(found.start, found.end);
  byId("count").textContent = `${counted(found.events, "seismic event")}, ${toMinute(found.start)} to ${toMinute(found.end)}`;
  const sections = [...byId("charts").children];
  for (const section of sections) section.hidden = !found.figures[section.dataset.chart];
  const view = ["zone", "period"].map((id) => byId(id).value) + JSON.stringify(byId("period").value === "dates" && chosenPeriod());
  for (const section of sections.filter((each) => !each.hidden)) await plot(section.lastElementChild, found.figures[section.dataset.chart], view);
  byId("charts").dataset.drawn = found.events;
});

function showZone() {
  const chosen = zones.filter(({ zone }) => zone === byId("zone").value);
  fill(byId("zones"), (answering ? chosen : chosen.map(lapsed)).map(zoneTile));
}

let monitoring;
follow((status) => {
  [zones, answering] = [status?.zones ?? zones, !!status];
  showZone();
  if (status && !monitoring) refreshCharts();
  if (monitoring !== document.body.dataset.monitoring) refreshNow();
  ({ monitoring } = document.body.dataset);
});
onFilters(() => [showZone, refreshNow, refreshCharts].forEach((show) => show()));
reentry.choice.onchange = refreshNow;
setInterval(refreshNow, 5000);
setInterval(refreshCharts, 60000);
