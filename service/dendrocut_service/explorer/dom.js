// Building the page. Everything goes in as nodes or text, so that no name can become markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (name === "style") Object.assign(node.style, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

/** An attribute whose value is a function listens for the event of that name. */
export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const option = (value, text = value) => html("option", { value }, text);

export const note = (text) => html("p", { class: "note" }, text);

export function table(header, rows) {
  const cell = (content) => (content?.tagName === "TD" ? content : html("td", {}, content));
  const head = html("tr", {}, header.map((name) => html("th", { scope: "col" }, name)));
  const body = rows.map((row) => html("tr", {}, row.map(cell)));
  const content = html("table", {}, html("thead", {}, head), html("tbody", {}, body));
  return html("div", { class: "scroll", tabindex: 0 }, content);
}

/** A cell that is the darker the larger its `share`, from 0 to 1. */
export function shaded(text, share) {
  const style = { background: `color-mix(in srgb, var(--accent) ${100 * share}%, var(--card))`, color: share > 0.65 ? "var(--on-accent)" : "" };
  return html("td", { style }, text);
}

export function onSubmit(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

/** The button opens the hidden input, and `take` gets the file, also if it is the same again. */
export function onFile(buttonId, inputId, take) {
  byId(buttonId).onclick = () => byId(inputId).click();
  byId(inputId).onchange = ({ target }) => {
    if (target.files.length) take(target.files[0]);
    target.value = "";
  };
}

/** Fills a card under a title, or hides it if there is nothing to show. */
export function showPanel(id, title, ...content) {
  byId(id).hidden = !content.length;
  byId(id).replaceChildren(html("h3", {}, title), ...content);
}

export const count = (number) => number.toLocaleString("en");

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const brief = (number) => (Math.abs(number) >= 1e4 && Math.abs(number) < 1e15 ? count(Math.round(number)) : String(Number(number.toPrecision(4))));

export const inARow = (items) => new Intl.ListFormat("en-GB").format(items.map(String));

export const inWords = (name) => name.replaceAll("_", " ");
