// Groups of near-duplicates: a card for each of the largest, with the row to keep.

import { byId, count, counted, html, note } from "./dom.js";
import { clusterName, colour } from "./palette.js";

export const MOST_GROUPS = 60;
const MOST_ROWS = 6;

export function describeDuplicates({ groups, removable }, n, height) {
  if (!groups) return `No two of the ${counted(n, "row")} are within ${height} of each other`;
  return `${counted(groups, "group")} of near-duplicates: ${count(removable)} of ${counted(n, "row")} could go`;
}

function card({ label, size, keep, rows, names, texts }, onChoose) {
  const kept = rows.indexOf(keep);
  const places = [kept, ...[...rows.slice(0, MOST_ROWS).keys()].filter((place) => place !== kept)].slice(0, MOST_ROWS);
  const line = (place) => {
    const words = [names?.[place] ?? `Row ${rows[place]}`, texts?.[place]].filter(Boolean).join(": ");
    return html("li", { title: words }, place === kept ? html("strong", {}, "Keep ") : null, words);
  };
  return html("li", { class: "card cluster", style: { borderTopColor: colour(label) }, click: () => onChoose(label) },
    html("button", { type: "button", value: label }, clusterName(label)),
    html("p", { class: "note" }, html("span", { class: "size" }, count(size)), " rows"),
    html("ul", { class: "examples", "aria-label": "rows" }, places.map(line)),
    size > places.length ? note(`And ${count(size - places.length)} more.`) : null);
}

/** `answer` is that of `/clusters`. */
export function showGroups({ clusters, groups }, onChoose) {
  const rest = groups > clusters.length ? [html("li", { class: "card note" }, `These are the ${clusters.length} largest groups. The download has all.`)] : [];
  byId("clusters").replaceChildren(...clusters.map((group) => card(group, onChoose)), ...rest);
  byId("as-of").hidden = true;
}
