// The mine on a plain canvas, which needs no graphics card.
import { Camera } from "./camera.js";
import { element, link, sharpContext } from "./dom.js";
import { drawEvents, drawLegend, drawMarks } from "./scene-events.js";
import { drawAxes, drawMine, drawStations } from "./scene-mine.js";
import { capital, fixed, labelled, place } from "./words.js";

const NEAR_PX = 12;

export class Scene {
  camera = new Camera();
  down = [];
  marks = [];
  #pointers = new Map();
  #dots = [];
  #moved = false;
  #dragged = 0;
  #pinned = false;
  #due = false;

  constructor(holder, { movable } = {}) {
    this.holder = holder;
    this.canvas = element("canvas", { role: "img", ariaLabel: "Map of the mine and its events" });
    this.tip = element("div.tip", { hidden: true });
    holder.append(this.canvas, this.tip);
    new ResizeObserver(() => this.show({})).observe(holder);
    this.canvas.onpointermove = (event) => this.#move(event);
    this.canvas.onclick = (event) => { this.#pinned = this.#dragged < 6 && this.#point(event, true); };
    this.canvas.onpointerleave = () => { this.tip.hidden ||= !this.#pinned; };
    if (movable) this.#allowMoving();
  }

  // Any of `mine`, `events` with their `span` of time, `down` stations and `marks`.
  show(changes) {
    Object.assign(this, changes);
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => { this.#due = false; this.#draw(); });
  }

  look(view) {
    this.camera.look(view);
    [this.#moved, this.#pinned, this.tip.hidden] = [false, false, true];
    this.show({});
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.holder, { camera, mine } = this;
    if (!mine || !width) return;
    const context = sharpContext(this.canvas, width, height);
    const key = this.events ? drawLegend(context, this, width, height) : 0;
    camera.frame = [camera.view === "solid" ? 1 : 72, 1, width - 1, height - key - (camera.view === "solid" ? 2 : 38)];
    if (!this.#moved) camera.fit(this.box = this.#bounds());
    drawAxes(context, camera, this.box);
    const [left, top, right, bottom] = camera.frame;
    context.beginPath();
    context.rect(left, top, right - left, bottom - top);
    context.clip();
    this.#dots = this.events ? drawEvents(context, camera, this) : [];
    drawMine(context, camera, mine);
    drawStations(context, camera, mine.stations, this.down);
    drawMarks(context, camera, this.marks, mine);
    this.holder.dataset.drawn = this.events?.id.length ?? 0;
  }

  // A few wild locations must not shrink the mine to a dot.
  #bounds() {
    const { stations, fibres, zones, level } = this.mine;
    const points = [
      ...stations.map((station) => station.at), ...fibres.flatMap((fibre) => fibre.points),
      ...zones.flatMap((zone) => zone.corners.map((corner) => [...corner, level])),
      ...this.marks.filter((mark) => !mark.fibre).map((mark) => [mark.x, mark.y, mark.z]),
    ];
    if (this.events?.id.length) {
      const sorted = ["x", "y", "z"].map((axis) => Float64Array.from(this.events[axis]).sort());
      for (const share of [0.02, 0.98]) points.push(sorted.map((values) => values[Math.floor(share * values.length)]));
    }
    return [Math.min, Math.max].map((extreme) => [0, 1, 2].map((axis) => points.reduce((most, point) => extreme(most, point[axis]), points[0][axis])));
  }

  #allowMoving() {
    const { canvas, camera } = this;
    const zoom = (factor, at) => { camera.zoom(factor, at); this.#touched(); };
    this.holder.classList.add("movable");
    this.holder.append(element("div.choice",
      element("button", { ariaLabel: "Zoom in", onclick: () => zoom(1.5) }, "+"),
      element("button", { ariaLabel: "Zoom out", onclick: () => zoom(1 / 1.5) }, "−"),
      element("button", { onclick: () => this.look(camera.view) }, "Fit")));
    canvas.onwheel = (event) => { event.preventDefault(); zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, [event.offsetX, event.offsetY]); };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.#dragged = 0;
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
  }

  #touched() {
    [this.#moved, this.#pinned, this.tip.hidden] = [true, false, true];
    this.show({});
  }

  #move(event) {
    const was = this.#pointers.get(event.pointerId), now = [event.offsetX, event.offsetY];
    if (!was) {
      if (!this.#pinned) this.#point(event, false);
      return;
    }
    const [across, down] = [now[0] - was[0], now[1] - was[1]];
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    if (other) this.camera.zoom(apart(now) / apart(was), other);
    else if (this.camera.view === "solid" && !event.shiftKey) this.camera.turn(across / 3, down / 3);
    else this.camera.pan(across, down);
    this.#pointers.set(event.pointerId, now);
    this.#dragged += Math.hypot(across, down);
    this.#touched();
  }

  #point({ offsetX, offsetY }, pinned) {
    const away = (dot) => Math.hypot(dot.x - offsetX, dot.y - offsetY) - dot.radius;
    const dot = this.#dots.reduce((best, each) => (away(each) < (best ? away(best) : NEAR_PX) ? each : best), null);
    this.tip.hidden = !dot;
    if (!dot) return false;
    const event = Object.fromEntries(Object.entries(this.events).map(([name, values]) => [name, values[dot.row]]));
    this.tip.replaceChildren(
      `${capital(event.type)}, M ${fixed(event.magnitude, 1)}, ${event.grade}\n${labelled(event.time)}\n${place(event)}\n`,
      pinned ? link(`/review/${event.id}`, `Open event ${event.id}`) : `Event ${event.id}: click for a link`);
    const { clientWidth, clientHeight } = this.holder;
    Object.assign(this.tip.style, {
      left: `${Math.max(0, Math.min(dot.x + 14, clientWidth - this.tip.offsetWidth))}px`,
      top: `${dot.y + 14 + this.tip.offsetHeight < clientHeight ? dot.y + 14 : dot.y - 14 - this.tip.offsetHeight}px`,
      pointerEvents: pinned ? "auto" : "none",
    });
    return true;
  }
}
