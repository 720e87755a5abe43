import { element } from "./dom.js";
import { toMinute } from "./words.js";

const LEVELS = ["low", "elevated", "high", "severe"];

// What is left of a zone's state when the hub does not answer.
export function lapsed(zone) {
  const was = zone.at_least ?? zone.state;
  const reasons = ["The hub is not answering.", ...(LEVELS.indexOf(was) > 0 ? [`It was last ${was}.`] : [])];
  return { zone: zone.zone, state: "unknown", reasons, response: zone.response_if_unknown };
}

export function zoneTile(zone) {
  const level = LEVELS.indexOf(zone.state);
  const bars = LEVELS.map((_, step) => element(step <= level ? "i.on" : "i", { style: `--step: ${step + 1}` }));
  const footnotes = [zone.since && `Since ${toMinute(zone.since)}`, zone.example_rules && "Example rules"];
  return element(`article.zone.${zone.state}`,
    element("h3", zone.zone),
    element("p.state", level < 0 ? element("span", "?") : element("span.bars", bars), element("span", zone.state)),
    zone.at_least && element("p.floor", `At least ${zone.at_least.toUpperCase()}`),
    element("ul", zone.reasons.map((reason) => element("li", reason))),
    zone.response && element("p.response", zone.response),
    element("small", footnotes.filter(Boolean).join(" · ")));
}
