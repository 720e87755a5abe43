import { drawPlan, drawWaveforms } from "./plots.js";

const POLL_MS = 1000;
const byId = (id) => document.getElementById(id);
const shown = { stations: null, events: [], list: "", detail: "" };

async function read(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const fixed = (value, places) => (value === null ? "–" : value.toFixed(places));
const clock = (event) => event.time.slice(0, 23).replace("T", " ");
const withError = (value, error) => `${value.toFixed(0)} ± ${error === null ? "?" : Math.ceil(error)}`;

// The address names the chosen event. Without one, the page follows the newest.
function chosenEvent() {
  return shown.events.find((event) => `#${event.id}` === location.hash) ?? shown.events[0];
}

function eventRow(event, chosen) {
  const row = element("tr", "", event === chosen ? "chosen" : "");
  const link = Object.assign(element("a", event.id), { href: `#${event.id}` });
  const cells = [
    clock(event), fixed(event.magnitude, 1), event.energy_j?.toExponential(1) ?? "–",
    withError(event.x, event.error_x), withError(event.y, event.error_y),
    withError(event.z, event.error_z), event.picks,
  ];
  row.append(element("td", ""), ...cells.map((text) => element("td", text)));
  row.firstChild.append(link);
  row.onclick = () => { location.hash = event.id; };
  return row;
}

async function showEvents() {
  const chosen = chosenEvent();
  const list = JSON.stringify([shown.events, chosen?.id]);
  if (list !== shown.list) {
    const first = !shown.list;
    shown.list = list;
    byId("events").tBodies[0].replaceChildren(...shown.events.map((event) => eventRow(event, chosen)));
    byId("no-events").hidden = shown.events.length > 0;
    await drawPlan(byId("plan"), shown.stations, shown.events, chosen);
    if (first) {
      byId("plan").on("plotly_click", ({ points }) => { location.hash = points[0].customdata ?? location.hash; });
    }
  }
  byId("detail").hidden = !chosen;
  if (chosen) await showDetail(chosen);
}

async function showDetail(event) {
  // Waveforms go on arriving for a while after the last version, so a new event is read again.
  const key = `${event.id}.${event.version}`;
  shown.rereads = key === shown.detail ? shown.rereads - 1 : 4;
  shown.detail = key;
  if (shown.rereads <= 0) return;
  const records = await read(`/view/events/${event.id}/waveforms`);
  if (key !== shown.detail) return;
  byId("detail-title").textContent = `Event ${event.id}, ${clock(event)} UTC`;
  byId("detail-text").textContent = [
    `${event.picks} picks fit to ${fixed(event.residual_ms, 1)} ms`, `version ${event.version}`, event.notes,
    records.length ? "" : "no waveforms yet",
  ].filter(Boolean).join("; ") + ".";
  Object.assign(byId("download"), { href: `/api/events/${event.id}/waveforms.mseed`, hidden: !records.length });
  byId("waveforms").hidden = !records.length;
  if (records.length) await drawWaveforms(byId("waveforms"), records, event.id);
}

function showNodes(nodes) {
  const state = (node) => (node.silent ? "silent" : node.stations.length ? `${node.stations.length} stations` : "no data");
  const blind = (node) => node.silent || !node.stations.length;
  byId("nodes").replaceChildren(...nodes.map((node) => {
    const faults = node.problems.length ? `, ${node.problems.length} faults` : "";
    const badge = element("span", `${node.name}: ${state(node)}${faults}`, blind(node) || faults ? "badge trouble" : "badge");
    return Object.assign(badge, { title: node.problems.join("\n") });
  }));
  if (!nodes.length) return "No node has connected to this hub, so nothing is being monitored.";
  const names = nodes.filter(blind).map((node) => node.name);
  return names.length ? `No data from ${names.join(", ")}. Events may be missed.` : "";
}

async function poll() {
  let warning;
  try {
    shown.stations ??= await read("/api/stations");
    const [events, status] = await Promise.all([read("/api/events?limit=300"), read("/api/status")]);
    shown.events = events;
    warning = showNodes(status.nodes);
    await showEvents();
  } catch {
    byId("nodes").replaceChildren();
    warning = "The hub is not answering. What is shown is out of date.";
  }
  Object.assign(byId("warning"), { textContent: warning, hidden: !warning });
  setTimeout(poll, POLL_MS);
}

addEventListener("hashchange", showEvents);
poll();
