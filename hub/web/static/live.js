// Every page follows the hub from here, and says when it can't.
import { byId, say } from "./dom.js";
import { ask, send } from "./hub.js";
import { dateTime, labelled, zoneName } from "./words.js";

const POLL_MS = 1000;
const SILENT_AFTER_MS = 6000;
const TITLE = document.title;
const listeners = [];
let status = null, heardAt = Date.now(), silent = false;

// The hub's clock, since a tablet's may be wrong.
export const hubNow = () => (status ? Date.parse(status.time) + Date.now() - heardAt : Date.now());

// `listener` gets the hub's status each second, or null while it does not answer.
export function follow(listener) {
  listeners.push(listener);
  if (status || silent) listener(silent ? null : status);
}

// Calls `refresh` when events have changed, but no more often than `everyMs`.
export function onEvents(refresh, everyMs) {
  let seen, doneAt = -Infinity;
  follow((now) => {
    if (!now || now.revision === seen || performance.now() - doneAt < everyMs) return;
    [seen, doneAt] = [now.revision, performance.now()];
    refresh();
  });
}

function warning() {
  const since = status ? ` since ${labelled(status.time)}` : "";
  if (silent) return { state: "silent", text: `The hub is not answering${since}. What is shown is out of date.` };
  const { monitoring: { state, text }, alarms } = status;
  return { state, text: [text, ...alarms.problems].join(" ").trim() };
}

function show() {
  const { state, text } = warning();
  document.body.dataset.monitoring = state;
  if (byId("warning").textContent !== text) say("warning", text);
  document.title = state === "silent" || state === "blind" ? `NOT MONITORED · ${TITLE}` : TITLE;
  byId("clock").textContent = silent ? "No contact" : `${dateTime(status.time).slice(11)} ${zoneName(status.time)}`;
  if (!silent) say("alarm-count", status.alarms.open || "");
  for (const listener of listeners) {
    try {
      listener(silent ? null : status);
    } catch (error) {
      reportError(error);
    }
  }
}

async function poll() {
  try {
    status = (await ask("/view/live", { timeoutMs: SILENT_AFTER_MS })).value;
    [heardAt, silent] = [Date.now(), false];
    show();
  } catch (error) {
    // A review in hand is kept: its owner can log in from another tab.
    if (error.status === 401 && !document.body.dataset.unsaved) location.reload();
  }
  setTimeout(poll, POLL_MS);
}

// It runs apart from the requests, one of which may hang. Date.now() runs on while a tablet sleeps.
setInterval(() => {
  if (silent || Math.abs(Date.now() - heardAt) < SILENT_AFTER_MS) return;
  silent = true;
  show();
}, 250);

byId("logout")?.addEventListener("click", () => send("/logout", {}).then(() => location.assign("/login")));
poll();
