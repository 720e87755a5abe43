// The list of events that a reviewer steps through, newest first.
import { byId, element, fill } from "./dom.js";
import { ask, query } from "./hub.js";
import { dateTime, fixed } from "./words.js";

const PAGE = 100;
const isBefore = (one, other) => one.time < other.time || (one.time === other.time && one.id < other.id);

export class Queue {
  events = [];
  #next;

  // It holds the newest, and `around` with those before it if that is older.
  async load(around) {
    const path = `/api/events?${query({ limit: PAGE, min_magnitude: byId("least").value })}&${byId("which").value}`;
    let { value: events, next } = await ask(path);
    if (around && next && isBefore(around, events.at(-1))) {
      const later = Date.parse(around.time) + 1;
      const older = await ask(`${path}&end=${new Date(later).toISOString()}`);
      [events, next] = [[...events, ...older.value.filter((event) => isBefore(event, events.at(-1)))], older.next];
    }
    [this.events, this.#next] = [events, next];
  }

  // By time, so that it works from an event that the filter no longer holds.
  async beside(event, older) {
    if (!older) return this.events.findLast((other) => other.id !== event.id && isBefore(event, other));
    const find = () => this.events.find((other) => other.id !== event.id && isBefore(other, event));
    if (!find() && this.#next) {
      const { value, next } = await ask(this.#next);
      [this.events, this.#next] = [[...this.events, ...value], next];
    }
    return find();
  }

  show(current) {
    const others = this.events.filter((event) => event.id !== current?.id);
    const events = current ? [...others, current].sort((a, b) => (isBefore(a, b) ? 1 : -1)) : others;
    this.events = this.events.map((event) => (event.id === current?.id ? current : event));
    fill(byId("queue"), events.map((event) => element("option", { value: event.id },
      `${dateTime(event.time)} · M ${fixed(event.magnitude, 1)} · ${event.type}${["automatic", "imported"].includes(event.author) ? "" : " ✓"}`)));
    byId("queue").value = current?.id;
    byId("queue").disabled = !events.length;
    byId("newer").disabled = !current || events[0] === current;
    byId("older").disabled = !current || (events.at(-1) === current && !this.#next);
  }
}
