// The figures beside the records.
import { byId, element, fill, say, table } from "./dom.js";
import { NONE, capital, energy, fixed, labelled, place, withError } from "./words.js";

const coordinate = (axis) => (event) => (event.fibre ? NONE : withError(event[axis], event[`error_${axis}`]));
const FIGURES = {
  "x (m)": coordinate("x"), "y (m)": coordinate("y"), "z (m)": coordinate("z"),
  Magnitude: (event) => fixed(event.magnitude, 2), Energy: energy,
  "Picks used": (event) => `${event.picks}`, "Residual (ms)": (event) => fixed(event.residual_ms, 2),
  Quality: (event) => capital(event.grade ?? NONE),
};

// `tried` is what the edited picks give, if there is any.
export function showSolution(saved, tried) {
  fill(byId("title"), `Event ${saved.id} · ${capital(saved.type)}`, element("span", labelled(saved.time)));
  const rows = Object.entries(FIGURES).map(([name, of]) => [
    name, of(saved), ...(tried ? [element(of(tried) === of(saved) ? "span" : "span.changed", of(tried))] : []),
  ]);
  const moved = tried && Math.hypot(...["x", "y", "z"].map((axis) => tried[axis] - saved[axis])), shown = tried ?? saved;
  fill(byId("solution"), table(["<", `Version ${saved.version}`, ...(tried ? ["With your picks"] : [])], rows),
    shown.fibre && element("p.notice", `${place(shown)}. Its direction from the fibre is unknown.`),
    tried && !tried.fibre && !saved.fibre && element("p.changed", `It moves ${fixed(moved, 1)} m.`));
  say("notes", shown.notes && capital(shown.notes));
}

export function showVersions({ versions }) {
  fill(byId("versions"), versions.toReversed().map((version) => element("li",
    element("p", element("b", `${version.version}. ${version.author}`), ` · ${labelled(version.created)}`),
    element("p.aside", `${capital(version.type)}, M ${fixed(version.magnitude, 1)}, ${place(version)}`),
    version.type_reason && element("p.aside", version.type_reason))));
}
