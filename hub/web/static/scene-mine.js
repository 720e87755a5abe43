// What stands still on a map: axes, plans, zones, fibres and stations.
import { cornersOf } from "./camera.js";
import { ticks } from "./dom.js";

export const INK = "#1c2530", SOFT = "#55616e";
const AXIS_NAMES = ["x, east (m)", "y, north (m)", "Elevation (m)"];
const AXES_OF = { plan: [0, 1], north: [0, 2], west: [1, 2] };

export function stroke(context, lines, colour, width, dash = []) {
  context.beginPath();
  for (const line of lines) line.forEach(([x, y], index) => (index ? context.lineTo(x, y) : context.moveTo(x, y)));
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
  context.stroke();
  context.setLineDash([]);
}

export function label(context, text, x, y, colour = SOFT, textAlign = "center") {
  Object.assign(context, { textAlign, fillStyle: colour, strokeStyle: "#ffffffd0", lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

export function drawAxes(context, camera, box) {
  const [left, top, right, bottom] = camera.frame;
  Object.assign(context, { strokeStyle: "#c5ccd4", lineWidth: 1 }).strokeRect(left, top, right - left, bottom - top);
  if (camera.view === "solid") return drawBox(context, camera, box);
  AXES_OF[camera.view].forEach((axis, upright) => {
    const length = upright ? bottom - top : right - left, half = length / 2 / camera.scale;
    for (const value of ticks(camera.centre[axis] - half, camera.centre[axis] + half, length / (upright ? 60 : 95))) {
      const [x, y] = camera.project(...camera.centre.with(axis, value));
      stroke(context, [upright ? [[left, y], [right, y]] : [[x, top], [x, bottom]]], "#edf0f3", 1);
      if (upright && y > top + 6) label(context, `${value}`, left - 5, y, SOFT, "right");
      if (!upright && x < right - 20) label(context, `${value}`, x, bottom + 11);
    }
    context.save();
    context.translate(upright ? 8 : (left + right) / 2, upright ? (top + bottom) / 2 : bottom + 28);
    context.rotate(upright ? -Math.PI / 2 : 0);
    label(context, AXIS_NAMES[axis], 0, 0);
    context.restore();
  });
}

function drawBox(context, camera, box) {
  const corners = cornersOf(box).map((corner) => camera.project(...corner));
  const edges = [0, 1, 2].map((axis) => corners.flatMap((corner, n) => ((n >> axis) & 1 ? [] : [[corner, corners[n | (1 << axis)]]])));
  stroke(context, edges.flat(), "#d5dbe1", 1);
  edges.forEach((parallel, axis) => {
    // The lowest of the level edges carries the figures, and the leftmost of the upright ones.
    const rank = ([from, to]) => (axis === 2 ? -from[0] : from[1] + to[1]);
    const [from, to] = parallel.reduce((best, edge) => (rank(edge) > rank(best) ? edge : best));
    const [low, high] = [box[0][axis], box[1][axis]];
    const at = (share, down) => [from[0] + share * (to[0] - from[0]) - (axis === 2 ? 22 : 0), from[1] + share * (to[1] - from[1]) + (axis === 2 ? 0 : down)];
    const room = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (room < 30) return;
    for (const value of ticks(low, high, room / (axis === 2 ? 45 : 110))) label(context, `${value}`, ...at((value - low) / (high - low), 12));
    label(context, AXIS_NAMES[axis], ...(axis === 2 ? [to[0] - 22, to[1] - 16] : at(0.5, 34)), INK);
  });
}

export function drawMine(context, camera, { plans, zones, fibres, level }) {
  const roomy = camera.frame[2] > 450;
  const seen = (points) => points.map((point) => camera.project(...point));
  const lines = plans.map((flat) => Array.from({ length: flat.length / 3 }, (_, n) => camera.project(flat[3 * n], flat[3 * n + 1], flat[3 * n + 2])));
  stroke(context, lines, "#33404db0", 0.9);
  for (const { name, corners, elevation } of zones) {
    const levels = camera.view === "plan" || !elevation ? [level] : elevation;
    const rings = levels.map((z) => seen([...corners, corners[0]].map((corner) => [...corner, z])));
    const posts = rings[1] ? rings[0].map((point, n) => [point, rings[1][n]]) : [];
    stroke(context, [...rings, ...posts], "#6a4fb3", 1.6, [7, 4]);
    const [one, other] = rings[0].slice(1).sort((a, b) => a[0] - b[0]);
    if (camera.tilt && roomy) label(context, name, one[0] - 6, (one[1] + other[1]) / 2, "#54399c", "right");
  }
  for (const { name, points } of fibres) {
    const line = seen(points);
    stroke(context, [line], "#0b8a7a", 2.5);
    if (roomy) label(context, `Fibre ${name}`, line.at(-1)[0], line.at(-1)[1] + 13, "#076b5e");
  }
}

export function drawStations(context, camera, stations, down) {
  const taken = [];
  for (const { code, at } of stations) {
    const [x, y] = camera.project(...at), isDown = down.includes(code);
    stroke(context, [[[x, y - 6], [x + 6, y + 5], [x - 6, y + 5], [x, y - 6]]], isDown ? "#b3261e" : "#fff", isDown ? 3 : 2);
    context.fillStyle = isDown ? "#fff" : INK;
    context.fill();
    const text = isDown ? `${code} down` : code, half = context.measureText(text).width / 2 + 2;
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13)) continue;
    taken.push({ x, y, half });
    label(context, text, x, y - 14, isDown ? "#b3261e" : INK);
  }
}
