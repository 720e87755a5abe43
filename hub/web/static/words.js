// Figures as people read them. Times are on the mine's clocks, whatever the browser's are.
const timeZone = document.documentElement.dataset.zone;
const FORMAT = new Intl.DateTimeFormat("en-US", {
  timeZone, hourCycle: "h23", timeZoneName: "short",
  year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
});
export const NONE = "–";

const partsOf = (time) => Object.fromEntries(FORMAT.formatToParts(new Date(time)).map(({ type, value }) => [type, value]));

export function dateTime(time) {
  const { year, month, day, hour, minute, second } = partsOf(time);
  return `${year}-${month}-${day} ${hour}:${minute}:${second}`;
}

export const zoneName = (time) => partsOf(time).timeZoneName.replace("GMT", "UTC");
export const labelled = (time) => `${dateTime(time)} ${zoneName(time)}`;
export const toMinute = (time) => `${dateTime(time).slice(0, 16)} ${zoneName(time)}`;

// Milliseconds of a time that was typed on the mine's clocks.
export function fromMineClock(text) {
  const wall = Date.parse(`${text}Z`);
  const offset = (time) => Date.parse(`${dateTime(time).replace(" ", "T")}Z`) - time;
  return wall - offset(wall - offset(wall));
}

export function duration(ms) {
  const seconds = Math.max(0, ms / 1000);
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${count(Math.round(seconds / 86400))} days`;
}

export const ago = (time, nowMs) => `${duration(nowMs - new Date(time))} ago`;
export const count = (value) => value.toLocaleString("en-US");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const fixed = (value, places = 0) => (value == null ? NONE : value.toFixed(places).replace(/^-(?=[0.]+$)/, "").replace("-", "−"));
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const withError = (value, error) => fixed(value) + (error == null ? "" : ` ± ${Math.ceil(error)}`);

export function prefixed(value, unit) {
  if (value == null) return NONE;
  const power = value ? Math.max(-3, Math.min(4, Math.floor(Math.log10(Math.abs(value) * 1.0005) / 3))) : 0;
  return `${Number((value / 1000 ** power).toPrecision(3))} ${["n", "µ", "m", "", "k", "M", "G", "T"][power + 3]}${unit}`;
}

export const energy = (event) => (event.lower_bound === "yes" ? "≥ " : "") + prefixed(event.energy_j, "J");

// What a straight fibre alone has seen is known only by its distance from that fibre.
export function place(event) {
  if (event.fibre) return `${fixed(event.from_fibre_m)} m from fibre ${event.fibre}, ${fixed(event.along_fibre_m)} m along it`;
  return `x ${fixed(event.x)}, y ${fixed(event.y)}, z ${fixed(event.z)} m`;
}
