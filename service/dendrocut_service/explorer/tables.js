// The panels of a result that are tables.

import { brief, byId, count, html, inWords, note, shaded, showPanel, table } from "./dom.js";
import { clusterName } from "./palette.js";

const MOST_CLUSTERS = 256;
const MOST_COLUMNS = 60;
const MOST_LEVELS = 5;

const cutShort = (shown, all, what) => note(all > shown ? `The first ${shown} of ${count(all)} ${what}.` : "");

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
  gain: "A score says how many times as much the last of these classes explains as the next few would.",
  leak: "A score of 1 is no evidence, and higher is better.",
  stability: "A score says how well the clusters recur from run to run, up to 1.",
  agreement: "A score says how well the cut agrees with the most stable clusters, up to 1.",
  bic: "A score gives the odds against the best mixture, which has 1.",
};

export function showChoice({ chosen, candidates, alternatives }) {
  const content = [];
  if (chosen && candidates?.length) {
    const settings = ({ name, ...rest }) => Object.entries(rest).map((pair) => inWords(pair.join(" "))).join(", ");
    const rows = candidates.map(({ method, score }) => [method.name, score === null ? "" : brief(score), settings(method)]);
    content.push(table(["Candidate", "Normalised cut", "Settings"], rows));
  }
  if (alternatives?.length) {
    const rows = alternatives.map(({ k, score }) => [k, score.toFixed(2)]);
    content.push(table(["Clusters", "Score"], rows), note(SCORE_NOTES[alternatives[0].basis] ?? ""));
  }
  showPanel("choice", "What else was weighed", ...content);
}

export function showPreparation(uses) {
  byId("preparation-panel").hidden = !uses?.length;
  if (!uses) return;
  const used = uses.filter((use) => use.used).length;
  byId("preparation-title").textContent = `What was made of each column: ${used} of ${uses.length} were used`;
  byId("preparation").replaceChildren(table(["Column", "Used", "Why"], uses.map(({ column, how, why }) => [column, how, why])));
}

/** The likeliest numbers of clusters, as buttons from coarse to fine. */
export function showLevels({ k: own, alternatives }, cutAt) {
  const levels = [...new Set([own, ...(alternatives ?? []).slice(0, MOST_LEVELS).map(({ k }) => k)])].sort((a, b) => a - b);
  const button = (k) => html("button", { type: "button", value: k, "aria-label": `${k} clusters`, click: () => cutAt(k) }, k);
  byId("levels").replaceChildren(...(levels.length > 1 ? [note("Coarse"), ...levels.map(button), note("Fine")] : []));
}

export function markLevel(k) {
  for (const button of byId("levels").querySelectorAll("button")) button.ariaPressed = Number(button.value) === k;
}

export function showWeights(clusters, columns) {
  if (!clusters[0]?.feature_weights) return showPanel("weights", "");
  const weights = clusters.slice(0, MOST_CLUSTERS).map((cluster) => cluster.feature_weights.slice(0, MOST_COLUMNS));
  const largest = Math.max(...weights.flat());
  const cell = (weight) => shaded(weight.toFixed(2), weight / largest);
  const title = (name) => html("span", { title: name }, name);
  const header = ["Cluster", ...weights[0].map((_, column) => title(columns?.[column] ?? column))];
  showPanel("weights", "How much each column counts in each cluster",
    table(header, weights.map((row, at) => [clusterName(clusters[at].label), ...row.map(cell)])),
    cutShort(MOST_COLUMNS, clusters[0].feature_weights.length, "columns"));
}
