import { alarmItem } from "./alarm-list.js";
import { byId, element, fault, fill, link, list, table } from "./dom.js";
import { query, read, refresher } from "./hub.js";
import { follow, hubNow, onEvents } from "./live.js";
import { Scene } from "./scene.js";
import { ago, capital, count, counted, dateTime, energy, fixed, labelled, place, prefixed, zoneName } from "./words.js";
import { lapsed, zoneTile } from "./zones.js";

const DAY_MS = 86400000, MOST_LISTED = 3;
const scene = new Scene(byId("scene"));
let zones = [], latest = null;

function showSignificant() {
  if (!latest) return;
  const { event, large_j: largeJ } = latest;
  byId("significant-title").textContent = event && !largeJ ? "Largest event in 30 days" : "Latest significant event";
  fill(byId("significant"), event ? [
    element("p.figure", event.magnitude === null ? "No size" : [`M ${fixed(event.magnitude, 1)} `, element("small", energy(event))]),
    element("p", element("b", ago(event.time, hubNow())), latest.zones.map((name) => ` · ${name}`)),
    element("p", labelled(event.time)),
    element("p", place(event)),
    element("p.aside", link(`/review/${event.id}`, `Event ${event.id}`), largeJ && ` · significant from ${prefixed(largeJ, "J")}`),
  ] : element("p.empty", "No seismic event is on record for the last 30 days."));
}

function showAlarms({ open, newest, problems }) {
  const more = open - newest.length, none = problems.length ? "None known" : "None";
  fill(byId("alarms"),
    newest.length ? list(newest.map((alarm) => alarmItem(alarm, { brief: true }))) : element("p.figure", none),
    more > 0 && link("/alarms", `and ${count(more)} more`));
}

function showNetwork({ nodes, stations, stations_down: down }) {
  const troubles = nodes.flatMap((node) => {
    if (node.silent) return [`${node.name}: silent for ${ago(node.last_heard, hubNow()).slice(0, -4)}`];
    return (node.stations.length ? node.problems : ["no data"]).map((problem) => `${node.name}: ${problem}`);
  });
  if (down.length && down.length < stations) troubles.unshift(`Down: ${down.slice(0, 8).join(", ")}${down.length > 8 ? " …" : ""}`);
  const more = troubles.length - MOST_LISTED;
  fill(byId("network"),
    element("p.figure", `${stations - down.length} of ${stations} `, element("small", "stations delivering")),
    element("p", `${nodes.filter((node) => !node.silent).length} of ${counted(nodes.length, "node")} heard`),
    troubles.slice(0, MOST_LISTED).map((text) => element("p", fault(text))),
    more > 0 && link("/health", `and ${count(more)} more`));
}

const refreshEvents = refresher(async () => {
  latest = await read("/view/latest");
  showSignificant();
  const rows = latest.recent.map((event) => [
    link(`/review/${event.id}`, dateTime(event.time)), fixed(event.magnitude, 1), energy(event), capital(event.type), place(event),
  ]);
  fill(byId("events"), table([`<Time (${zoneName(hubNow())})`, "Magnitude", "Energy", "<Type", "<Place"], rows, "No events yet."));
  const start = hubNow() - DAY_MS;
  const [{ events }, mine] = await Promise.all([
    read(`/view/map?${query({ start: new Date(start).toISOString(), type: "seismic,blast" })}`), scene.mine ?? read("/view/mine"),
  ]);
  scene.show({ mine, events, span: [start, hubNow()] });
});

follow((status) => {
  zones = status?.zones ?? zones;
  fill(byId("zones"), (status ? zones : zones.map(lapsed)).map(zoneTile));
  showSignificant();
  if (!status) {
    for (const id of ["alarms", "network"]) fill(byId(id), element("p.figure", "Unknown"));
    return;
  }
  showAlarms(status.alarms);
  showNetwork(status);
  if (`${status.stations_down}` !== `${scene.down}`) scene.show({ down: status.stations_down });
});
onEvents(refreshEvents, 0);
// Events age, and zones move with their faces.
setInterval(() => read("/view/mine").then((mine) => scene.show({ mine }), () => {}).then(refreshEvents), 30000);
