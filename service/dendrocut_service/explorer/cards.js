// A card for each cluster: its size at once, and what sets it apart when the service has said.

import { brief, byId, count, html, note } from "./dom.js";
import { clusterName, colour } from "./palette.js";

const MOST_CARDS = 256, MOST_TRAITS = 5, MOST_KEYWORDS = 8, MOST_EXAMPLES = 3;
const MOST_TELLING_COLUMNS = 50;

const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

const list = (name, items) => (items.length ? html("ul", { class: name, "aria-label": name }, items) : null);

function trait({ column, mean, value, share, overall, effect }) {
  const [what, own, all] = typeof share === "number"
    ? [`${column}: ${value}`, percent(share), percent(overall)]
    : [column, brief(mean), brief(overall)];
  return html("li", {},
    html("span", {}, `${effect < 0 ? "↓" : "↑"} ${what}`),
    html("span", {}, own, html("span", { class: "note" }, ` (all: ${all})`)));
}

function example({ row, name, text }) {
  const words = text ?? name ?? `Row ${row}`;
  return html("li", { title: words }, words);
}

function card({ label, size, title, profile = [], keywords, examples = [] }, n, dataset, onChoose) {
  // Beside keywords, the single coordinates of an embedding tell nothing.
  const isEmbedding = keywords?.length && dataset.d > MOST_TELLING_COLUMNS;
  const traits = profile.filter(({ column }) => !isEmbedding || dataset.attributes.includes(column));
  const typical = examples.slice(0, MOST_EXAMPLES);
  const hasWords = typical.some(({ name, text }) => text ?? name);
  return html("li", { class: "card cluster", style: { borderTopColor: colour(label) }, click: () => onChoose(label) },
    html("button", { type: "button", value: label }, clusterName(label), title ? html("span", { class: "title" }, ` · ${title}`) : null),
    html("p", { class: "note" }, html("span", { class: "size" }, count(size)), ` ${size === 1 ? "row" : "rows"}, ${percent(size / n)}`),
    list("keywords", (keywords ?? []).slice(0, MOST_KEYWORDS).map((word) => html("li", {}, word))),
    list("profile", traits.slice(0, MOST_TRAITS).map(trait)),
    hasWords ? list("examples", typical.map(example))
      : note(typical.length ? `Typical rows: ${typical.map(({ row }) => row).join(", ")}` : ""));
}

export function showCards(clusters, n, dataset, onChoose) {
  const box = byId("clusters"), focused = box.querySelector(":focus")?.value;
  const noise = clusters.reduce((left, { size }) => left - size, n);
  const shown = [...clusters.slice(0, MOST_CARDS), ...(noise ? [{ label: -1, size: noise }] : [])];
  box.replaceChildren(...shown.map((cluster) => card(cluster, n, dataset, onChoose)));
  if (clusters.length > MOST_CARDS) {
    box.append(html("li", { class: "card note" }, `These are the first ${MOST_CARDS} clusters. The downloads have all.`));
  }
  if (focused) box.querySelector(`[value="${focused}"]`)?.focus();
}

export function markCard(label) {
  for (const button of byId("clusters").querySelectorAll("button")) button.ariaPressed = Number(button.value) === label;
}
