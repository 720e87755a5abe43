// Distance along a fibre against time: an event's waterfall, and when machinery ran.
import { element, sharpContext, ticks } from "./dom.js";
import { label, stroke } from "./scene-mine.js";
import { bufferOf } from "./seismograms.js";
import { count, dateTime, labelled, zoneName } from "./words.js";

const LEFT = 60, FOOT = 36, HOUR_MS = 3600000, RUNNING_WITHIN_MS = 5000, STALE_MS = 120000;

// `paint` gets the context, and the pixels of a time and of a distance. It runs at each new width.
function strip({ title, caption, height, times, metres, timeTicks, timeName }, paint) {
  const canvas = element("canvas", { role: "img", ariaLabel: title, style: `height: ${height}px` });
  const watcher = new ResizeObserver(() => {
    if (!canvas.isConnected) return watcher.disconnect();
    const width = canvas.clientWidth, context = sharpContext(canvas, width, height), bottom = height - FOOT;
    const x = (time) => LEFT + ((time - times[0]) / (times[1] - times[0])) * (width - LEFT - 1);
    const y = (distance) => 6 + ((distance - metres[0]) / (metres[1] - metres[0] || 1)) * (bottom - 6);
    paint(context, x, y);
    context.clearRect(0, 0, LEFT, height);
    Object.assign(context, { strokeStyle: "#c5ccd4", lineWidth: 1 }).strokeRect(LEFT, 6, width - LEFT - 1, bottom - 6);
    for (const distance of ticks(...metres, height / 50)) label(context, `${distance} m`, LEFT - 5, y(distance), undefined, "right");
    for (const [time, text] of timeTicks(width / 90)) if (x(time) < width - 18) label(context, text, x(time), bottom + 11);
    label(context, timeName, (LEFT + width) / 2, bottom + 28);
  });
  watcher.observe(canvas);
  return element("div.strip", element("h3", title), canvas, element("p.aside", caption));
}

export function waterfall({ fibre, start_s: start, step_s: step, distances_m: distances, samples }, picks) {
  const values = new Int8Array(bufferOf(samples)), length = values.length / distances.length;
  const peak = values.reduce((most, value) => Math.max(most, Math.abs(value)), 16), image = new ImageData(length, distances.length);
  values.forEach((value, n) => {
    const pale = 255 * (1 - (Math.abs(value) / peak) ** 1.3);
    image.data.set(value > 0 ? [200 + pale / 4.6, pale, pale, 255] : [pale, 60 + pale * 0.77, 190 + pale / 3.9, 255], 4 * n);
  });
  const sheet = element("canvas", { width: length, height: distances.length });
  sheet.getContext("2d").putImageData(image, 0, 0);
  const times = [start, start + length * step];
  // Ignored stretches have no rows, and stay blank.
  const spacing = distances.slice(1).map((distance, n) => distance - distances[n]).sort((a, b) => a - b)[distances.length >> 1] ?? 1;
  return strip({
    title: `Fibre ${fibre}`, height: 340, times, metres: [distances[0] - spacing / 2, distances.at(-1) + spacing / 2],
    timeTicks: (most) => ticks(...times, most).map((time) => [time, `${time}`]), timeName: "Seconds after the saved origin time",
    caption: "Amplitude over each channel's noise: red is positive and blue negative. Black marks are the saved picks.",
  }, (context, x, y) => {
    distances.forEach((distance, row) => {
      const top = Math.floor(y(distance - spacing / 2));
      context.drawImage(sheet, 0, row, length, 1, x(times[0]), top, x(times[1]) - x(times[0]), Math.ceil(y(distance + spacing / 2)) - top);
    });
    const own = picks.filter(({ station }) => station.startsWith(`${fibre}@`)).map(({ station, time }) => [x(time), y(+station.split("@")[1])]);
    stroke(context, own.map(([across, down]) => [[across, down - 5], [across, down + 5]]), "#000", 2);
  });
}

export function machineryChart({ fibre, reported, stretches }, nowMs) {
  const times = [nowMs - 24 * HOUR_MS, nowMs], reportedMs = Date.parse(reported), places = [];
  const isRunning = (stretch) => stretch?.running.length && reportedMs - Date.parse(stretch.running.at(-1)[1]) <= RUNNING_WITHIN_MS;
  stretches.forEach((stretch, n) => {
    if (!isRunning(stretch)) return;
    if (isRunning(stretches[n - 1])) places.at(-1)[1] = stretch.end_m;
    else places.push([stretch.start_m, stretch.end_m]);
  });
  const where = places.map((span) => `${span.map((metres) => count(Math.round(metres))).join(" to ")} m`).join(", ");
  const state = nowMs - reportedMs > STALE_MS ? "not known now" : where ? `running at ${where}` : "nothing is running";
  const hours = Array.from({ length: 97 }, (_, n) => (Math.floor((4 * nowMs) / HOUR_MS) - n) * (HOUR_MS / 4))
    .filter((time) => time >= times[0]).map((time) => [time, dateTime(time).slice(11, 16)]).filter(([, text]) => text.endsWith(":00"));
  return strip({
    title: `Fibre ${fibre}: ${state}`, height: 220, times, metres: [stretches[0]?.start_m ?? 0, stretches.at(-1)?.end_m ?? 1],
    timeTicks: (most) => hours.filter(([, text]) => text.slice(0, 2) % ([1, 2, 3, 4, 6].find((step) => step * most >= 24) ?? 12) === 0), timeName: `Time (${zoneName(nowMs)})`,
    caption: `Orange is machinery running, grey has no data now, and white was quiet or not recorded. Last report: ${labelled(reported)}.`,
  }, (context, x, y) => {
    for (const { start_m: start, end_m: end, running, has_data: hasData } of stretches) {
      const band = (from, to, fillStyle) => Object.assign(context, { fillStyle }).fillRect(x(from) - 1, y(start), x(to) - x(from) + 1, y(end) - y(start));
      band(hasData ? reportedMs : times[0], nowMs, "#dbe0e6");
      for (const [from, to] of running) band(Date.parse(from), Date.parse(to), "#d9730d");
    }
  });
}
