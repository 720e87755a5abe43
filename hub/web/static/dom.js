// Users' text only ever enters a page as text nodes.
export const byId = (id) => document.getElementById(id);

// As element("p.aside", { title: "..." }, children...). Absent children are left out.
export function element(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(made, children.shift());
  made.append(...present(children));
  return made;
}

const present = (children) => children.flat(2).filter((child) => child || child === 0);

// What has not changed is left alone, so that a press or a selection in it is not lost.
export function fill(place, ...children) {
  const fresh = element("div", ...present(children));
  if (fresh.innerHTML !== place.innerHTML) place.replaceChildren(...fresh.childNodes);
}

export function say(id, text) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}

export const link = (href, text) => element("a", { href }, text);
export const fault = (text) => element("span.fault", text);
export const list = (items) => element("ul.list", items.map((item) => element("li", item)));

// A heading that starts with "<" is of words, which are set to the left.
export function table(headings, rows, ifEmpty) {
  if (!rows.length) return element("p.empty", ifEmpty);
  const kind = (column) => (headings[column].startsWith("<") ? ".words" : "");
  const head = headings.map((text, column) => element(`th${kind(column)}`, text.replace(/^</, "")));
  const body = rows.map((row) => element("tr", row.map((cell, column) => element(`td${kind(column)}`, [cell]))));
  return element("table", element("thead", element("tr", head)), element("tbody", body));
}

export function press(group, value) {
  for (const button of group?.children ?? []) button.setAttribute("aria-pressed", button.value === value);
}

// On a hub with no accounts, the name that the user last typed.
export function typedName() {
  const field = byId("name");
  if (field && !field.oninput) {
    field.value = localStorage.getItem("name") ?? "";
    field.oninput = () => localStorage.setItem("name", field.value);
  }
  return field?.value ?? "";
}

// A context whose units are CSS pixels, cleared.
export function sharpContext(canvas, width, height) {
  const ratio = Math.min(devicePixelRatio, 2, 16000 / height);
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return Object.assign(context, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
}

// Round values, about `count` of them.
export function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5, 10].find((factor) => decade * factor >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1) || 0;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}
