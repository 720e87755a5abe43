// An event's records, a station to a row. Times are seconds after the origin that was loaded.
import { element, sharpContext, ticks } from "./dom.js";
import { INK, SOFT, label, stroke } from "./scene-mine.js";
import { fixed } from "./words.js";

const GUTTER = 104, AXIS = 34;
const COLOURS = { P: "#c62828", S: "#1565c0" };

export function bufferOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return bytes.buffer;
}

const unpack = ({ samples, ...trace }) => ({ ...trace, values: new Int16Array(bufferOf(samples)) });

export class Seismograms {
  rows = [];
  picks = [];
  predicted = {};
  aligned = false;
  gain = 1;
  // The row and time that a new pick would get, and the pick that keys act on.
  cursor = null;
  chosen = null;

  constructor(holder) {
    [this.waves, this.overlay, this.axis] = [0, 1, 2].map(() => element("canvas"));
    this.scroller = element("div.rows", this.waves, this.overlay);
    holder.append(this.scroller, this.axis);
    new ResizeObserver(() => this.rows.length && this.width !== this.scroller.clientWidth && this.draw()).observe(this.scroller);
  }

  // `predicted` gives each station's distance and arrivals. The rows keep their order from here on.
  load(records, picks, predicted) {
    const stations = new Set([...Object.keys(records), ...picks.map((pick) => pick.station)]);
    const distance = (station) => (predicted[station]?.distance_m ?? 1e6) + (records[station] ? 0 : 1e7);
    this.rows = [...stations].sort((a, b) => distance(a) - distance(b)).map((station) => ({
      station, p: predicted[station]?.P ?? 0,
      traces: (records[station] ?? []).map(unpack).sort((a, b) => (a.component === "Z") - (b.component === "Z")),
    }));
    this.height = Math.max(44, Math.min(90, Math.floor((innerHeight - 320) / this.rows.length)));
    Object.assign(this, { picks, predicted, cursor: null, chosen: null });
    if (this.rows.length) this.fit();
  }

  amplify() {
    this.gain = this.gain < 64 ? 4 * this.gain : 1;
    this.draw();
  }

  fit() {
    this.gain = 1;
    const times = this.rows.flatMap((row) => ["P", "S"].flatMap((phase) => this.predicted[row.station]?.[phase] - this.#shift(row) || []));
    if (!times.length) times.push(...this.picks.map((pick) => pick.time));
    const [low, high] = times.length ? [Math.min(...times), Math.max(...times)] : [0, 1];
    const first = this.aligned ? 0 : low, length = Math.max(high - first, 0.02);
    this.span = this.aligned ? [-0.25 * length, 0.5 * length] : [first - 0.12 * length, high + 0.2 * length];
    this.draw();
  }

  zoom(factor) {
    const [from, to] = this.span, { cursor } = this;
    const about = cursor ? cursor.time - this.#shift(this.rows[cursor.row]) : this.aligned ? 0 : (from + to) / 2;
    const length = (to - from) / factor;
    if (length > 1e-3 && length < 600) this.span = this.span.map((time) => about + (time - about) / factor);
    this.draw();
  }

  pan(pixels) {
    const seconds = (pixels * (this.span[1] - this.span[0])) / (this.width - GUTTER);
    this.span = this.span.map((time) => time - seconds);
    this.draw();
  }

  #shift(row) { return this.aligned && row ? row.p : 0; }

  xOf(time, row) { return GUTTER + ((time - this.#shift(row) - this.span[0]) / (this.span[1] - this.span[0])) * (this.width - GUTTER); }

  timeAt(x, row) { return this.span[0] + this.#shift(row) + ((Math.max(x, GUTTER) - GUTTER) / (this.width - GUTTER)) * (this.span[1] - this.span[0]); }

  rowAt(y) { return Math.max(0, Math.min(this.rows.length - 1, Math.floor(y / this.height))); }

  #context(canvas, height) {
    canvas.style.height = `${height}px`;
    return sharpContext(canvas, this.width, height);
  }

  draw() {
    const total = this.height * this.rows.length;
    // The height decides whether a scroll bar takes some of the width.
    this.waves.style.height = `${total}px`;
    this.width = this.scroller.clientWidth;
    const context = this.#context(this.waves, total), axis = this.#context(this.axis, AXIS);
    this.axis.style.width = `${this.width}px`;
    for (const time of ticks(...this.span, (this.width - GUTTER) / 80)) {
      const x = this.xOf(time);
      stroke(context, [[[x, 0], [x, total]]], "#edf0f3", 1);
      if (x < this.width - 14) label(axis, `${time}`, x, 9);
    }
    label(axis, `Seconds after ${this.aligned ? "the predicted P" : "the saved origin time"}`, (GUTTER + this.width) / 2, 26);
    this.rows.forEach((row, index) => this.#drawRow(context, row, (index + 0.5) * this.height));
    context.clearRect(0, 0, GUTTER, total);
    this.drawMarks();
  }

  // Each row is scaled to its largest swing in view.
  #drawRow(context, row, middle) {
    const parts = row.traces.map((trace) => {
      const [first, last] = [GUTTER, this.width].map((x) => Math.round((this.timeAt(x, row) - trace.start_s) / trace.step_s));
      const from = Math.max(first - 1, 0);
      return { trace, from, values: trace.values.subarray(from, Math.max(last + 2, 0)) };
    });
    const peak = parts.reduce((most, { values }) => values.reduce((a, b) => Math.max(a, Math.abs(b)), most), 1);
    for (const { trace, from, values } of parts) {
      const start = this.xOf(trace.start_s + from * trace.step_s, row), step = this.xOf(trace.step_s) - this.xOf(0);
      const stride = Math.max(1, Math.floor(1 / step)), reach = 0.47 * this.height, line = [];
      const yOf = (value) => middle - reach * Math.max(-1, Math.min(1, (this.gain * value) / peak));
      for (let n = 0; n < values.length; n += stride) {
        const some = values.subarray(n, n + stride);
        for (const value of stride > 1 ? [Math.min(...some), Math.max(...some)] : some) line.push([start + n * step, yOf(value)]);
      }
      stroke(context, [line], trace.component === "Z" || parts.length === 1 ? INK : "#b3bdc8", 1);
    }
  }

  drawMarks() {
    const { height, width, cursor } = this, context = this.#context(this.overlay, height * this.rows.length);
    this.rows.forEach((row, index) => {
      const top = index * height, predicted = this.predicted[row.station], own = this.picks.filter((pick) => pick.station === row.station);
      if (cursor?.row === index) {
        Object.assign(context, { fillStyle: "#2166ac14" }).fillRect(0, top, width, height);
        const x = this.xOf(cursor.time, row);
        if (x > GUTTER) stroke(context, [[[x, top], [x, top + height]]], "#2166ac80", 1);
      }
      stroke(context, [[[0, top + height], [width, top + height]]], "#dbe0e6", 1);
      for (const phase of predicted ? ["P", "S"] : []) {
        const x = this.xOf(predicted[phase], row), y = top + height - 1;
        if (x < GUTTER) continue;
        stroke(context, [[[x, y - 8], [x + 5, y], [x - 5, y], [x, y - 8]]], COLOURS[phase], 1);
        Object.assign(context, { fillStyle: `${COLOURS[phase]}55` }).fill();
      }
      for (const pick of own) {
        const x = this.xOf(pick.time, row), late = predicted && 1000 * (pick.time - predicted[pick.phase]);
        if (x < GUTTER) continue;
        stroke(context, [[[x, top + 2], [x, top + height - 2]]], COLOURS[pick.phase], pick === this.chosen ? 3.5 : 2, pick.use && pick.used !== false ? [] : [3, 3]);
        label(context, `${pick.phase}${predicted ? ` ${late > 0 ? "+" : ""}${fixed(late, 1)} ms` : ""}`, x + (pick.phase === "P" ? -5 : 5), top + 9, COLOURS[pick.phase], pick.phase === "P" ? "right" : "left");
      }
      Object.assign(context, { textAlign: "left", fillStyle: INK, font: "600 14px system-ui, sans-serif" }).fillText(row.station, 4, top + height / 2 - 8, GUTTER - 8);
      context.font = "12px system-ui, sans-serif";
      if (predicted) label(context, `${fixed(predicted.distance_m)} m`, 4, top + height / 2 + 9, SOFT, "left");
    });
  }
}
