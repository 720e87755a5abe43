import { byId, element, link, say, typedName } from "./dom.js";
import { send } from "./hub.js";
import { labelled } from "./words.js";

const mayEdit = "mayEdit" in document.body.dataset;

export function alarmItem(alarm, { brief, done }) {
  const facts = [labelled(alarm.time), ` · hub ${alarm.hub}`, alarm.ended && ` · ended ${labelled(alarm.ended)}`];
  const button = element("button", { value: alarm.id, onclick: () => acknowledge(alarm, done) }, "Acknowledge");
  return element(alarm.acknowledged ? "div.alarm" : "div.alarm.open",
    element("div",
      element("h3", alarm.title),
      element("p.aside", facts, alarm.event_id && [" · ", link(`/review/${alarm.event_id}`, `event ${alarm.event_id}`)]),
      !brief && element("p.text", alarm.text),
      alarm.update_text && element("p", alarm.update_text),
      alarm.acknowledged && element("p.good",
        `Acknowledged by ${alarm.acknowledged_by}, ${labelled(alarm.acknowledged)}`, alarm.comment && `: ${alarm.comment}`)),
    !alarm.acknowledged && (mayEdit ? button : element("span.fault", "Open")));
}

function acknowledge(alarm, done) {
  const dialog = byId("acknowledge");
  typedName();
  say("acknowledge-title", alarm.title);
  say("acknowledge-problem", "");
  byId("comment").value = "";
  byId("cancel").onclick = () => dialog.close();
  dialog.querySelector("form").onsubmit = async (event) => {
    event.preventDefault();
    try {
      await send(`/api/alarms/${alarm.id}/acknowledge`, { name: typedName(), comment: byId("comment").value });
      dialog.close();
      done?.();
    } catch (error) {
      say("acknowledge-problem", error.message);
    }
  };
  dialog.showModal();
}
