import { byId, element, fault, fill, list, table } from "./dom.js";
import { machineryChart } from "./fibre-charts.js";
import { read, refresher } from "./hub.js";
import { follow, hubNow } from "./live.js";
import { NONE, ago, capital, count, counted, dateTime, duration, fixed, prefixed } from "./words.js";

const LOW_DISK_BYTES = 1e9, EVERY_MS = 3000, MACHINERY_MS = 30000;
const GOOD_CLOCKS = ["locked", "stated"];
const flagged = (text, isFault) => (isFault ? fault(text) : text);
const disk = (bytes) => (bytes == null ? NONE : flagged(prefixed(bytes, "B"), bytes < LOW_DISK_BYTES));

function attention({ hub, nodes, stations }) {
  const down = stations.filter((station) => !station.delivering).map(({ station }) => station);
  const unlocated = hub.unlocated.at(-1);
  const items = [
    hub.disk_free_bytes < LOW_DISK_BYTES && "The hub's disk is nearly full.",
    hub.faults && `The hub has failed to work out an event ${counted(hub.faults, "time")}: see its log.`,
    ...hub.file_problems,
    unlocated && `${counted(hub.unlocated.length, "event")} of the last 24 hours could not be located. Hazard and alarms leave such events out. The latest was at ${dateTime(unlocated.time)}: ${unlocated.reason}.`,
    ...Object.entries(hub.refusals).map(([reason, times]) => `Refused ${counted(times, "time")}: ${reason}.`),
    down.length && `No data from ${down.length === stations.length ? "any station" : down.join(", ")}.`,
    ...nodes.flatMap((node) => {
      const poor = new Set(node.channels.filter((channel) => !GOOD_CLOCKS.includes(channel.time_quality)).map(({ station }) => station));
      const problems = node.silent ? [`last heard ${ago(node.last_heard, hubNow())}.`] : [...node.problems];
      if (spoolOf(node).free_bytes < LOW_DISK_BYTES) problems.push("its disk is nearly full.");
      if (poor.size && !node.silent) problems.push(`no locked clock at ${[...poor].join(", ")}.`);
      return problems.map((problem) => `Node ${node.name}: ${problem}`);
    }),
    ...stations.map(({ station, residuals }) => residuals?.warning && `Station ${station}: ${residuals.warning}`),
  ].filter(Boolean);
  return items.length ? list(items.map(fault)) : element("p.good", "No fault is known.");
}

const spoolOf = (node) => node.sources.find(({ name }) => name === "spool")?.counters ?? {};

const nodeRow = (node) => [
  node.name, flagged(node.silent ? "Silent" : node.stations.length ? "Delivering" : "No data", node.silent || !node.stations.length),
  ago(node.last_heard, hubNow()), node.complete_until ? duration(Date.parse(node.last_heard) - Date.parse(node.complete_until)) : NONE,
  node.stations.length, count(node.backlog), prefixed(spoolOf(node).held_bytes, "B"), disk(spoolOf(node).free_bytes),
  node.reported ? dateTime(node.reported) : NONE,
];

const byStream = (one, other) => one.stream.localeCompare(other.stream, "en", { numeric: true });

const channelRow = (node, channel) => [
  channel.stream.replace(/^\./, ""), node.name,
  flagged(node.silent ? "Unknown" : channel.dead ? "Dead" : channel.clipped ? "Clipping" : "Working", node.silent || channel.dead || channel.clipped),
  dateTime(channel.last_sample), flagged(capital(channel.time_quality), !GOOD_CLOCKS.includes(channel.time_quality)),
  prefixed(channel.clock_error_s, "s"), fixed(channel.rate_hz), channel.noise_counts === null ? NONE : +channel.noise_counts.toPrecision(3),
  flagged(channel.gaps_24h ? `${count(channel.gaps_24h)}, ${fixed(channel.gaps_24h_s, 1)} s` : "0", channel.gaps_24h),
];

const stationRow = ({ station, delivering, residuals: fit }) => [
  station, flagged(delivering ? "Delivering" : "No data", !delivering), fit?.events ?? 0, fit?.rejected ?? NONE, fixed(fit?.median_ms, 1),
  fit?.warning ? fault(fit.warning) : fit?.events >= 10 ? "In line" : "Too few picks to tell",
];

const refresh = refresher(async () => {
  const health = await read("/api/health"), { hub, nodes, stations } = health;
  fill(byId("attention"), attention(health));
  fill(byId("disk"), "Free on the hub's disk: ", disk(hub.disk_free_bytes));
  fill(byId("nodes"), table(
    ["<Node", "<State", "Last heard", "Picks lag by", "Stations", "Spool backlog", "Spool on disk", "Free disk", "Last report"],
    nodes.map(nodeRow), "No node has connected."));
  fill(byId("stations"), table(
    ["<Station", "<State", "P picks", "Rejected", "Median residual (ms)", "<Position and clock"], stations.map(stationRow), "None is in service."));
  fill(byId("channels"), table(
    ["<Channel", "<Node", "<State", "Last sample", "<Clock", "Clock error", "Rate (Hz)", "Noise (counts)", "Gaps in 24 h"],
    nodes.flatMap((node) => node.channels.toSorted(byStream).map((channel) => channelRow(node, channel))), "No node has reported its channels."));
});

const refreshMachinery = refresher(async () => {
  const fibres = await read("/view/machinery");
  byId("machinery").replaceChildren(...(fibres.length ? fibres.map((fibre) => machineryChart(fibre, hubNow())) : [element("p.empty", "No fibre has reported.")]));
});

let doneAt = -Infinity;
follow((status) => {
  if (!status) fill(byId("attention"), fault("Unknown: the hub is not answering."));
  if (!status || performance.now() - doneAt < EVERY_MS) return;
  if (byId("machinery") && Math.floor(performance.now() / MACHINERY_MS) !== Math.floor(doneAt / MACHINERY_MS)) refreshMachinery();
  doneAt = performance.now();
  refresh();
});
