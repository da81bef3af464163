// The titles of the clusters that are shown. They arrive a moment after the cut, and can be changed.

import { html, option } from "./dom.js";
import { clusterName } from "./palette.js";

let titles = new Map();

const suffix = (title) => (title ? ` · ${title}` : "");

export function setTitles(clusters) {
  titles = new Map(clusters.map(({ label, title }) => [label, title]));
  for (const node of document.querySelectorAll("[data-title-of]")) {
    node.textContent = suffix(titles.get(Number(node.dataset.titleOf)) ?? node.dataset.otherwise);
  }
}

/** `otherwise` is the title of a cluster that is gone. */
export const titled = (label, otherwise) =>
  html("span", {}, clusterName(label),
    html("span", { "data-title-of": label, "data-otherwise": otherwise ?? undefined }, suffix(titles.get(label) ?? otherwise)));

/** Fills a select with the clusters, and keeps its choice. */
export function offerClusters(select, prompt, isOffered = () => true) {
  const chosen = select.value, offered = [...titles].filter(([label]) => isOffered(label));
  select.replaceChildren(option("", prompt), ...offered.map(([label, title]) => option(label, `${label}${suffix(title)}`)));
  select.value = offered.some(([label]) => String(label) === chosen) ? chosen : "";
}
