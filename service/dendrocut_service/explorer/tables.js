// The panels of a result that are tables.

import { brief, count, html, inWords, note, showPanel, table } from "./dom.js";
import { colour, glyph } from "./palette.js";

const MOST_CLUSTERS = 256;
const MOST_COLUMNS = 60;

const clusterName = (label) =>
  html("span", {}, html("span", { style: { color: colour(label) }, "aria-hidden": true }, `${glyph(label)} `),
    label < 0 ? "noise" : label);

const cutShort = (shown, all, what) => note(all > shown ? `The first ${shown} of ${count(all)} ${what}.` : "");

export function showSizes(sizes, n) {
  if (!sizes) return showPanel("sizes", "");
  const noise = sizes.reduce((left, size) => left - size, n);
  const entries = [...sizes.slice(0, MOST_CLUSTERS).entries(), ...(noise ? [[-1, noise]] : [])];
  const largest = Math.max(...entries.map(([, size]) => size));
  const rows = entries.map(([label, size]) => [
    clusterName(label),
    count(size),
    html("div", { class: "bar", style: { width: `${(100 * size) / largest}%`, background: colour(label) } }),
  ]);
  showPanel("sizes", "Sizes", table(["Cluster", "Rows", "Share"], rows), cutShort(MOST_CLUSTERS, sizes.length, "clusters"));
}

/** Scores belong to the job's own cut. `rescore` runs a job for the cut at `k`. */
export function showScores(outcome, k, rescore) {
  const rows = Object.entries(outcome.scores).map(([name, value]) => [inWords(name), brief(value)]);
  const content = rows.length ? [table(["Score", `At k = ${outcome.k}`], rows)] : [];
  if (k !== null && (k !== outcome.k || !rows.length)) {
    content.push(html("div", {}, html("button", { type: "button", click: rescore }, `Score k = ${k}`)));
  }
  showPanel("scores", "Scores", ...content);
}

const SCORE_NOTES = {
  leak: "A score of 1 is no evidence, and higher is better.",
  stability: "A score says how well the clusters recur from run to run, up to 1.",
  agreement: "A score says how well the cut agrees with the most stable clusters, up to 1.",
  bic: "A score gives the odds against the best mixture, which has 1.",
};

export function showChoice({ chosen, candidates, alternatives }, cutAt) {
  const content = [];
  if (chosen) {
    const settings = ({ name, ...rest }) => Object.entries(rest).map((pair) => inWords(pair.join(" "))).join(", ");
    const rows = candidates.map(({ method, score }) => [method.name, brief(score), settings(method)]);
    content.push(note(chosen.reason), table(["Candidate", "Normalised cut", "Settings"], rows));
  }
  if (alternatives?.length) {
    const button = ({ k, score }) => html("button", { type: "button", click: () => cutAt(k) }, `k = ${k} (${score.toFixed(2)})`);
    content.push(note(`The likeliest numbers of clusters. ${SCORE_NOTES[alternatives[0].basis]}`), html("div", { class: "row" }, alternatives.map(button)));
  }
  showPanel("choice", "What was chosen", ...content);
}

export function showExemplars(clusters) {
  const rows = clusters.slice(0, MOST_CLUSTERS).filter(({ exemplar }) => exemplar !== null).map((cluster) => [
    clusterName(cluster.label),
    cluster.exemplar_name ?? cluster.exemplar,
    brief(cluster.spread),
    html("code", { title: cluster.exemplar_text ?? undefined }, cluster.exemplar_text),
  ]);
  const header = ["Cluster", "Row", "Spread", clusters[0]?.exemplar_text ? "Text" : ""];
  showPanel("exemplars", "The most typical row of each cluster", ...(rows.length ? [table(header, rows)] : []));
}

export function showWeights(clusters, columns) {
  if (!clusters[0]?.feature_weights) return showPanel("weights", "");
  const weights = clusters.slice(0, MOST_CLUSTERS).map((cluster) => cluster.feature_weights.slice(0, MOST_COLUMNS));
  const largest = Math.max(...weights.flat());
  const cell = (weight) => {
    const share = weight / largest;
    const style = {
      background: `color-mix(in srgb, var(--accent) ${100 * share}%, var(--card))`,
      color: share > 0.65 ? "var(--on-accent)" : "",
    };
    return html("td", { style }, weight.toFixed(2));
  };
  const title = (name) => html("span", { title: name }, name);
  const header = ["Cluster", ...weights[0].map((_, column) => title(columns?.[column] ?? column))];
  showPanel("weights", "How much each column counts in each cluster",
    table(header, weights.map((row, label) => [clusterName(label), ...row.map(cell)])),
    cutShort(MOST_COLUMNS, clusters[0].feature_weights.length, "columns"));
}
