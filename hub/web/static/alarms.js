import { alarmItem } from "./alarm-list.js";
import { byId, element, fill, list } from "./dom.js";
import { ask, refresher } from "./hub.js";
import { follow } from "./live.js";

let pages = 1;

const refresh = refresher(async () => {
  const alarms = [];
  let next = `/api/alarms?limit=50&open=${byId("which").value}`;
  for (let page = 0; page < pages && next; page++) {
    const answer = await ask(next);
    alarms.push(...answer.value);
    next = answer.next;
  }
  const items = alarms.map((alarm) => alarmItem(alarm, { done: refresh }));
  fill(byId("alarms"), items.length ? list(items) : element("p.empty", "There are no alarms to show."));
  byId("more").hidden = !next;
});

byId("which").onchange = () => { pages = 1; refresh(); };
byId("more").onclick = () => { pages += 1; refresh(); };
follow((status) => status && refresh());
