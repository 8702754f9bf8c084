// Making and updating elements. Text always goes in as text, never as markup.

/** @returns {any} The kind of element is known to the layout, not to a type checker. */
export function byId(id) {
  return document.getElementById(id);
}

/** An element from "tag.class.class", its attributes and its children. */
export function element(kind, attributes = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made[name] = value;
    else made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** An element that tests find by `name`. */
export function named(kind, name, attributes = {}, ...children) {
  return element(kind, { "data-testid": name, ...attributes }, ...children);
}

/** An SVG element, without the attributes that are undefined. */
export function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

export function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element(
    "table",
    {},
    element("thead", {}, ...(headings.length ? [line("th", headings)] : [])),
    element("tbody", {}, ...rows.map((cells) => line("td", cells))),
  );
}

export function emptyNote(text) {
  return element("p.empty", {}, text);
}

// Writing only what changed spares the browser a layout and a repaint.

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Text that may be cut short on the page, and is whole in its tooltip. */
export function setLongText(target, text) {
  setText(target, text);
  setAttribute(target, "title", text);
}

export function setAttribute(target, name, value) {
  if (target.getAttribute(name) !== String(value)) target.setAttribute(name, value);
}

export function setShown(target, shown) {
  target.toggleAttribute("hidden", !shown);
}

const renderedFrom = new WeakMap();

/** Fill `target` with `build(data)`, unless it was last filled from equal data. */
export function render(target, data, build) {
  const signature = JSON.stringify(data);
  if (renderedFrom.get(target) === signature) return;
  renderedFrom.set(target, signature);
  target.replaceChildren(...[build(data)].flat());
}

/** Give a menu its [value, label] options and its chosen value. */
export function fillMenu(menu, options, chosen) {
  render(menu, [options, chosen], () =>
    options.map(([value, label]) => new Option(label, value, false, value === chosen)),
  );
}

export function onChoice(menu, choose) {
  menu.addEventListener("change", () => {
    choose(menu.value);
    // Hand the keys back to the page.
    menu.blur();
  });
}
