// A card for each cluster: its size at once, and what sets it apart when the service has said.

import { changeMark } from "./changes.js";
import { byId, count, counted, html, note } from "./dom.js";
import { clusterName, colour } from "./palette.js";
import { stabilityGrade } from "./trust.js";

const MOST_CARDS = 256, MOST_KEYWORDS = 8, MOST_EXAMPLES = 3;

const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

const list = (name, items) => (items.length ? html("ul", { class: name, "aria-label": name }, items) : null);

function trait({ text, overall_text }) {
  return html("li", {}, text, " ", html("span", { class: "note" }, `(all: ${overall_text})`));
}

function example({ row, name, text }) {
  const words = text ?? name ?? `Row ${row}`;
  return html("li", { title: words }, words);
}

function stabilityLine(index) {
  const grade = stabilityGrade(index);
  return html("p", { class: `stability ${grade}`, title: "The mean Jaccard index with its best match in the resampled fits" }, `Stability ${index.toFixed(2)}: ${grade}`);
}

function editButton(cluster, onEdit) {
  const click = (event) => {
    event.stopPropagation();
    onEdit(cluster);
  };
  return html("button", { type: "button", class: "edit", "data-edit": cluster.label, "aria-label": `Edit cluster ${cluster.label}`, "aria-expanded": false, click }, "Edit");
}

function card(cluster, n, { onChoose, onEdit, changes }) {
  const { label, size, left_out, stability, title, profile, highlights = [], keywords, examples = [] } = cluster;
  const change = changes?.find((each) => each.cluster === label);
  const hasNothingToSay = profile && !highlights.length && !keywords?.length;
  const nothing = size === n ? "These are all the rows, so there are no others to differ from." : "No column or word sets these rows clearly apart from the rest.";
  const typical = examples.slice(0, MOST_EXAMPLES);
  const hasWords = typical.some(({ text }) => text);
  return html("li", { class: "card cluster", style: { borderTopColor: colour(label) }, click: () => onChoose(label) },
    html("div", { class: "heading" },
      html("button", { type: "button", value: label }, clusterName(label), title ? html("span", { class: "title" }, ` · ${title}`) : null),
      onEdit && label >= 0 ? editButton(cluster, onEdit) : null),
    html("p", { class: "note" }, html("span", { class: "size" }, count(size)), ` ${size === 1 ? "row" : "rows"}, ${percent(size / n)}`,
      left_out && !hasNothingToSay ? `; figures skip ${counted(left_out, "outlier")}` : null),
    change ? changeMark(change) : null,
    typeof stability === "number" ? stabilityLine(stability) : null,
    hasNothingToSay ? html("p", { class: "plain" }, nothing) : null,
    list("keywords", (keywords ?? []).slice(0, MOST_KEYWORDS).map((word) => html("li", {}, word))),
    list("profile", highlights.map((place) => trait(profile[place]))),
    hasWords ? list("examples", typical.map(example))
      : note(typical.length ? `Typical rows: ${typical.map(({ row, name }) => name ?? row).join(", ")}` : ""));
}

/** `options` has `onChoose`, and perhaps `onEdit` and the job's `changes`. */
export function showCards(clusters, n, options) {
  const box = byId("clusters"), focused = box.querySelector(".heading > :focus");
  const noise = clusters.reduce((left, { size }) => left - size, n);
  const shown = [...clusters.slice(0, MOST_CARDS), ...(noise ? [{ label: -1, size: noise }] : [])];
  box.replaceChildren(...shown.map((cluster) => card(cluster, n, options)));
  if (clusters.length > MOST_CARDS) {
    box.append(html("li", { class: "card note" }, `These are the first ${MOST_CARDS} clusters. The downloads have all.`));
  }
  const asOf = [...box.querySelectorAll(".title, .profile")].some((node) => node.textContent.includes(" ago")) && clusters[0]?.as_of;
  byId("as-of").hidden = !asOf;
  byId("as-of").textContent = asOf ? `Times are counted back from ${asOf}, the table’s latest date.` : "";
  if (focused) box.querySelector(focused.value ? `button[value="${focused.value}"]` : `[data-edit="${focused.dataset.edit}"]`)?.focus();
}

export function markCard(label) {
  for (const button of byId("clusters").querySelectorAll("button[value]")) button.ariaPressed = Number(button.value) === label;
}
