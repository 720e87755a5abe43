import { byId, element, fault, fill, press } from "./dom.js";
import { query, read, refresher } from "./hub.js";
import { follow, onEvents } from "./live.js";
import { chosenPeriod, iso, onFilters, suggestDates, widenedAtFirst } from "./period.js";
import { Scene } from "./scene.js";
import { count, counted, toMinute } from "./words.js";

const STEPS = 1000;
const scene = new Scene(byId("scene"), { movable: true });
const [from, until] = ["from", "until"].map(byId);
let timeline = null;

function filters() {
  const types = [...byId("types").querySelectorAll(":checked")].map((box) => box.value);
  return { min_magnitude: byId("least").value, grade: byId("grade").value, type: types.join() };
}

function slid() {
  const { start, end, counts } = timeline, most = Math.max(...counts, 1);
  const span = [from, until].map((slider) => Math.round(start + ((end - start) * slider.value) / STEPS));
  const isShown = (bin) => (bin + 1) * STEPS > from.value * counts.length && bin * STEPS < until.value * counts.length;
  fill(byId("bars"), counts.map((events, bin) => element(isShown(bin) ? "i.on" : "i", { style: `height: ${events && 4 + (96 * events) / most}%` })));
  [byId("from-text").textContent, byId("until-text").textContent] = span.map(toMinute);
  return span;
}

const refresh = refresher(async () => {
  if (!scene.mine) {
    const mine = await read("/view/mine");
    scene.show({ mine });
    const flat = mine.laid_flat && `Plans with no usable elevations are drawn at ${Math.round(mine.level)} m. `;
    fill(byId("notes"), flat, "Drag to move, or in 3-D to turn. Scroll or pinch to zoom. ", mine.problems.map(fault));
  }
  const readTimeline = () => read(`/view/timeline?${query({ ...filters(), ...chosenPeriod() })}`);
  // A slider that has been moved holds its place in time while events arrive.
  if (!timeline || (+from.value === 0 && +until.value === STEPS)) timeline = await readTimeline();
  if (widenedAtFirst(!timeline.counts.some(Boolean) && (await read("/api/events?limit=1")).length)) timeline = await readTimeline();
  const shown = timeline, span = slid();
  suggestDates(shown.start, shown.end);
  const wanted = query({ ...filters(), start: iso(span[0]), end: iso(Math.max(span[1], span[0] + 1)) });
  const { events, matching } = await read(`/view/map?${wanted}`);
  scene.show({ events, span });
  byId("download").href = `/view/map.csv?${wanted}`;
  const all = counted(matching, "event");
  byId("count").textContent = events.id.length < matching ? `The ${count(events.id.length)} largest and newest of ${all}` : all;
});

onFilters((event) => {
  // With no type at all, the hub would give every type.
  if (!filters().type) event.target.checked = true;
  [from.value, until.value] = [0, STEPS];
  refresh();
});
for (const slider of [from, until]) {
  slider.oninput = () => {
    if (+from.value >= +until.value) slider.value = slider === from ? until.value - 1 : +from.value + 1;
    from.style.zIndex = +(from.value > STEPS / 2);
    if (timeline) slid();
    refresh();
  };
}
byId("views").onclick = ({ target }) => {
  if (!target.value) return;
  press(byId("views"), target.value);
  scene.look(target.value);
};
follow((status) => status && `${status.stations_down}` !== `${scene.down}` && scene.show({ down: status.stations_down }));
onEvents(refresh, 3000);
