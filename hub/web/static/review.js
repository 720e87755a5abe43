import { byId, press, say, typedName } from "./dom.js";
import { read, refresher, send } from "./hub.js";
import { onEvents } from "./live.js";
import { waterfall } from "./fibre-charts.js";
import { Picking } from "./picking.js";
import { showSolution, showVersions } from "./review-panel.js";
import { Queue } from "./review-queue.js";
import { Scene } from "./scene.js";
import { Seismograms } from "./seismograms.js";
import { capital, fixed, labelled, place } from "./words.js";

const mayEdit = "mayEdit" in document.body.dataset;
const view = new Seismograms(byId("waveforms")), queue = new Queue(), scene = new Scene(byId("scene"));
const picking = new Picking(view, mayEdit, () => { edits += 1; noteEdit(); tryPicks(); });
let event = null, type, edits = 0, busy = false;

const microseconds = (time) => Date.parse(`${time.slice(0, 19)}Z`) * 1000 + Number(time.slice(20, 26));
const secondsOf = (time) => (microseconds(time) - microseconds(event.time)) / 1e6;

function timeOf(seconds) {
  const total = microseconds(event.time) + Math.round(seconds * 1e6), whole = Math.floor(total / 1e6);
  return `${new Date(whole * 1000).toISOString().slice(0, 19)}.${`${total - whole * 1e6}`.padStart(6, "0")}Z`;
}

const givenPicks = () => (picking.edited ? view.picks.map(({ station, phase, time, use }) => ({ station, phase, use, time: timeOf(time) })) : null);
const isUnsaved = () => !!event && (picking.edited || type !== event.type || !!byId("comment")?.value);

function noteEdit() {
  document.body.dataset.unsaved = isUnsaved() || "";
  press(byId("types"), type);
  if (mayEdit) say("saved", "");
}

function showTried(tried) {
  const { time, predicted, arrivals } = tried ?? event, shift = secondsOf(time);
  view.predicted = Object.fromEntries(Object.entries(predicted).map(([station, at]) => [station, { ...at, P: at.P + shift, S: at.S + shift }]));
  for (const pick of view.picks) pick.used = arrivals.some((arrival) => arrival.used && arrival.station === pick.station && arrival.phase === pick.phase);
  if (view.rows.length) view.drawMarks();
  showSolution(event, tried);
  scene.show({ marks: tried ? [{ ...event, colour: "#8a949e" }, { ...tried, colour: "#2166ac" }] : [{ ...event, colour: "#b3261e" }] });
}

const tryPicks = refresher(async () => {
  const asked = edits, tried = picking.edited ? await send(`/view/events/${event.id}/trial`, { picks: givenPicks() }) : null;
  if (asked !== edits) return;
  say("problem", tried?.problem);
  showTried(tried?.problem ? null : tried);
});

function showEvent(loaded) {
  const { span } = view, same = loaded?.id === event?.id;
  [event, type, edits] = [loaded, loaded?.type, edits + 1];
  byId("nothing").hidden = !!event;
  byId("desk").hidden = byId("side").hidden = !event;
  queue.show(event);
  picking.forget();
  if (mayEdit) byId("comment").value = "";
  noteEdit();
  history.replaceState(null, "", event ? `/review/${event.id}` : "/review");
  byId("files").hidden = !Object.keys(event?.records ?? {}).length;
  byId("waterfalls").replaceChildren();
  if (!event) return;
  const picks = event.arrivals.filter(({ phase }) => phase).map(({ station, phase, time, use }) => ({ station, phase, use, time: secondsOf(time) }));
  for (const id of ["waveforms", "tools", "hint"]) byId(id).hidden = byId("files").hidden && !picks.length;
  byId("no-waveforms").hidden = !byId("files").hidden || event.waterfalls.length > 0;
  byId("conflict").hidden = byId("problem").hidden = true;
  [byId("mseed").href, byId("suds").href] = ["mseed", "sud"].map((suffix) => `/api/events/${event.id}/waveforms.${suffix}`);
  view.load(event.records, picks, event.predicted);
  if (same && span && view.rows.length) Object.assign(view, { span }).draw();
  byId("waterfalls").append(...event.waterfalls.map((snippet) => waterfall(snippet, picks)));
  showTried(null);
  showVersions(event);
}

const open = async (id) => showEvent(id ? await read(`/view/events/${id}`) : null);
const mayLeave = () => !isUnsaved() || confirm("Leave this event without saving your changes?");

// One step at a time, so that a key held down can't save an event that nobody has seen.
async function step(work) {
  if (busy) return;
  busy = true;
  try {
    await work();
  } catch (error) {
    say(event ? "problem" : "trouble", error.message);
  }
  busy = false;
}

async function move(older) {
  const next = event && await queue.beside(event, older);
  if (next && mayLeave()) await open(next.id);
}

async function save(thenMove, version = event.version) {
  const { id } = event;
  if (byId("name") && !byId("name").reportValidity()) return;
  try {
    await send(`/api/events/${id}/review`, { version, type, picks: givenPicks(), comment: byId("comment").value, name: typedName() });
  } catch (error) {
    if (error.status !== 409) throw error;
    return showConflict(await read(`/api/events/${id}`));
  }
  await open(id);
  const saved = `Saved event ${id} as version ${event.version}.`;
  if (thenMove) await move(true);
  say("saved", saved);
}

function showConflict(theirs) {
  byId("conflict-text").textContent = `Your changes are not saved. Version ${theirs.version} was made meanwhile by ${theirs.author}, at `
    + `${labelled(theirs.versions.at(-1).created)}: ${capital(theirs.type)}, M ${fixed(theirs.magnitude, 1)}, ${place(theirs)}.`;
  byId("conflict").hidden = false;
  byId("theirs").onclick = () => step(() => open(theirs.id));
  byId("mine").onclick = () => step(() => save(false, theirs.version));
  showVersions(theirs);
}

function onKey(stroke) {
  const key = stroke.key.length === 1 ? stroke.key.toLowerCase() : stroke.key, { target } = stroke;
  const typing = target.matches("input, select"), modified = stroke.ctrlKey || stroke.metaKey || stroke.altKey;
  const kind = byId("types")?.children[key - 1];
  if (!event) return;
  if (key === "Escape") target.blur();
  else if (mayEdit && modified && key === "s") step(() => save(false));
  else if (mayEdit && key === "Enter" && !target.matches("a, button, select, #least")) stroke.repeat || step(() => save(true));
  else if (typing || busy || (modified && key !== "z")) return;
  else if (key === "j" || key === "k") step(() => move(key === "j"));
  else if (kind) kind.click();
  else if (!picking.key(key, stroke.shiftKey)) return;
  stroke.preventDefault();
}

// A button that kept the focus would take the next Enter for itself.
const onClick = (id, act) => byId(id)?.addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (detail) button?.blur();
  if (button) act(button.value);
});
onClick("tools", (key) => picking.key(key));
onClick("types", (kind) => { type = kind; noteEdit(); });
onClick("newer", () => step(() => move(false)));
onClick("older", () => step(() => move(true)));
onClick("save", () => step(() => save(false)));
onClick("save-next", () => step(() => save(true)));
byId("comment")?.addEventListener("input", noteEdit);
byId("queue").onchange = ({ target }) => step(async () => { target.blur(); await (mayLeave() ? open(target.value) : queue.show(event)); });
byId("least").onchange = byId("which").onchange = ({ target }) => step(async () => {
  target.blur();
  await queue.load();
  await (mayLeave() ? open(queue.events[0]?.id) : queue.show(event));
});
addEventListener("keydown", onKey);
addEventListener("beforeunload", (leaving) => isUnsaved() && leaving.preventDefault());
typedName();

// New events join the list. The one in hand is read again only while it is untouched.
let first = location.pathname.split("/")[2];
onEvents(refresher(async () => {
  if (busy) return;
  if (first) await open(first);
  first = null;
  await queue.load(event);
  const newest = queue.events.find(({ id }) => id === event?.id);
  if (!event) await open(queue.events[0]?.id);
  else if (newest?.version > event.version) {
    const loaded = await read(`/view/events/${newest.id}`);
    if (!busy && !isUnsaved() && loaded.id === event.id && loaded.version > event.version) showEvent(loaded);
  }
  if (document.activeElement !== byId("queue")) queue.show(event);
  if (!scene.mine) scene.show({ mine: await read("/view/mine") });
}), 2000);
