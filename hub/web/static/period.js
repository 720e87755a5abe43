// The period fields that the map and the hazard page share.
import { byId } from "./dom.js";
import { hubNow } from "./live.js";
import { dateTime, fromMineClock } from "./words.js";

export const iso = (ms) => (ms === undefined ? undefined : new Date(ms).toISOString());

// `start` and `end` as the API takes them. An open end is undefined.
export function chosenPeriod() {
  const choice = byId("period").value;
  for (const field of document.querySelectorAll(".dates")) field.hidden = choice !== "dates";
  if (choice === "all") return {};
  if (choice !== "dates") return { start: iso(hubNow() - choice * 3600000) };
  const [start, end] = ["start", "end"].map(byId).map((field) => (field.value && field.validity.valid ? iso(fromMineClock(field.value)) : undefined));
  return { start, end };
}

// So that the date fields open on what is being shown.
export function suggestDates(start, end) {
  if (byId("period").value === "dates") return;
  [byId("start").value, byId("end").value] = [start, +new Date(end) + 60000].map((time) => dateTime(time).slice(0, 16).replace(" ", "T"));
}

let first = true;

// A page that would open empty, as on an archive, opens on all time instead.
export function widenedAtFirst(isEmpty) {
  const widen = first && isEmpty;
  first = false;
  if (widen) byId("period").value = "all";
  return widen;
}

export function onFilters(changed) {
  byId("filters").onchange = changed;
  byId("filters").onsubmit = (event) => event.preventDefault();
}
