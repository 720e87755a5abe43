// Events on a map: size by magnitude, colour by age, and shape by type.
import { INK, SOFT, label, stroke } from "./scene-mine.js";
import { capital, fixed } from "./words.js";

const AGES = [[140, 170, 200], [245, 190, 70], [205, 40, 30]];

function colourAt(share) {
  const step = Math.min(Math.max(share, 0), 0.999) * 2, [from, to] = AGES.slice(Math.floor(step));
  return `rgb(${from.map((value, n) => Math.round(value + (step % 1) * (to[n] - value)))})`;
}

// The magnitudes of the smallest and the largest symbol, and how much a crowd shrinks them.
function magnitudeRange({ magnitude }) {
  const known = magnitude.filter((value) => value !== null).sort((a, b) => a - b);
  const high = Math.ceil(known.at(-1) ?? 2);
  return [Math.min(Math.floor(known[Math.floor(known.length / 20)] ?? -1), high - 2), high, Math.min(1, (300 / magnitude.length) ** 0.25)];
}

const radiusOf = (magnitude, [low, high, crowd]) => crowd * (3 + 10 * (Math.max((magnitude ?? low) - low, 0) / (high - low)) ** (2 / crowd ** 0.5));

function symbol(context, type, x, y, radius, colour) {
  context.beginPath();
  if (type === "blast") context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else if (type === "outside") [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]].forEach(([a, b]) => context.lineTo(x + a * radius, y + b * radius));
  else if (type === "seismic") context.arc(x, y, radius, 0, 2 * Math.PI);
  else return stroke(context, [[[x - 4, y - 4], [x + 4, y + 4]], [[x - 4, y + 4], [x + 4, y - 4]]], colour, 2);
  Object.assign(context, { fillStyle: colour, strokeStyle: "#33404d", lineWidth: 0.7 }).fill();
  if (radius > 3.5 || type !== "seismic") context.stroke();
}

// Every place at the event's distance from the fibre: a ring around it, which a plan shows edge on.
function ringOf(camera, mine, { fibre, along_fibre_m: along, from_fibre_m: radius }) {
  const points = mine.fibres.find(({ name }) => name === fibre)?.points;
  if (!points) return [];
  const leg = Math.max(1, along >= points.at(-1)[3] ? points.length - 1 : points.findIndex((point) => point[3] > along));
  const [from, to] = [points[leg - 1], points[leg]], share = (along - from[3]) / (to[3] - from[3]);
  const run = [0, 1, 2].map((axis) => to[axis] - from[axis]);
  const unit = (vector) => vector.map((value) => value / (Math.hypot(...vector) || 1));
  const side = run[0] || run[1] ? unit([-run[1], run[0], 0]) : [1, 0, 0];
  const over = unit([-run[2] * side[1], run[2] * side[0], run[0] * side[1] - run[1] * side[0]]);
  return Array.from({ length: 33 }, (_, n) => camera.project(...run.map((length, axis) => (
    from[axis] + share * length + radius * (side[axis] * Math.cos(n * Math.PI / 16) + over[axis] * Math.sin(n * Math.PI / 16))))));
}

// Returns where each was drawn.
export function drawEvents(context, camera, { events, span, mine }) {
  const range = magnitudeRange(events);
  context.globalAlpha = events.id.length > 1000 ? 0.65 : 0.85;
  const dots = events.id.flatMap((_, row) => {
    const colour = colourAt((events.time[row] - span[0]) / (span[1] - span[0]));
    if (events.fibre?.[row]) {
      const ring = ringOf(camera, mine, { fibre: events.fibre[row], along_fibre_m: events.along_fibre_m[row], from_fibre_m: events.from_fibre_m[row] });
      stroke(context, [ring], colour, 2, [5, 3]);
      return ring.map(([x, y]) => ({ x, y, radius: 0, row }));
    }
    const [x, y] = camera.project(events.x[row], events.y[row], events.z[row]), radius = radiusOf(events.magnitude[row], range);
    symbol(context, events.type[row], x, y, radius, colour);
    return [{ x, y, radius, row }];
  });
  context.globalAlpha = 1;
  return dots;
}

// Single events, with their standard errors, or with the `radius_m` of an exclusion.
export function drawMarks(context, camera, marks, mine) {
  for (const mark of marks) {
    const [x, y] = camera.project(mark.x, mark.y, mark.z), { colour } = mark;
    if (mark.fibre) {
      stroke(context, [ringOf(camera, mine, mark)], colour, 3, [5, 3]);
      continue;
    }
    const [across, up] = [mark.error_x, mark.error_y].map((error) => (error ?? 0) * camera.scale);
    stroke(context, [[[x - across, y], [x + across, y]], [[x, y - up], [x, y + up]]], colour, 1.5);
    symbol(context, "seismic", x, y, 5, colour);
    if (!mark.radius_m) continue;
    context.globalAlpha = 0.25;
    symbol(context, "seismic", x, y, mark.radius_m * camera.scale, colour);
    context.globalAlpha = 1;
  }
}

// Along the foot of the canvas. Returns the height that it takes.
export function drawLegend(context, { events }, width, height) {
  if (!events.id.length) return 0;
  const range = magnitudeRange(events), step = Math.ceil((range[1] - range[0]) / 3);
  const dot = (type, radius) => [2 * radius, (x, y) => symbol(context, type, x + radius, y, radius, "#dfe4e9")];
  const items = [];
  for (let m = range[1]; m >= range[0]; m -= step) items.unshift([`M ${fixed(m)}`, ...dot("seismic", radiusOf(m, range))]);
  for (const type of new Set(events.type)) if (type !== "seismic") items.push([capital(type), ...dot(type, 5)]);
  if (events.fibre?.some(Boolean)) items.push(["Distance from a fibre", 22, (x, y) => stroke(context, [[[x, y], [x + 22, y]]], SOFT, 2, [5, 3])]);
  items.push(["Older to newer", 60, (x, y) => {
    for (let n = 0; n < 20; n++) Object.assign(context, { fillStyle: colourAt(n / 19) }).fillRect(x + 3 * n, y - 5, 3.5, 10);
  }]);
  let x = 4, line = 0;
  for (const [text, size, draw] of items) {
    const needed = size + context.measureText(text).width + 20;
    if (x + needed - 15 > width) [x, line] = [4, line + 1];
    draw(x, height - 15 - 26 * line);
    label(context, text, x + size + 5, height - 15 - 26 * line, INK, "left");
    x += needed;
  }
  return 30 + 26 * line;
}
