// How far to trust the clusters that are shown: the verdict, and how surely each row lies in its own.

import { call, latest } from "./api.js";
import { byId, count, counted, html } from "./dom.js";
import { plain, reporting, withFixes } from "./messages.js";

export const DOUBTFUL = 0.5;
/** The answer has three figures for each row, so a larger one waits for a click. */
export const MOST_ROWS_UNASKED = 50_000;

const VERDICTS = { clear: "Clear clusters.", weak: "Weak clusters.", none: "No real clusters." };

export const isAboutStructure = ({ code }) => code === "no_cluster_structure";

/** `isOwnCut` says whether the clusters that were judged are shown. `warning` offers a split. */
export function showVerdict({ structure, k }, isOwnCut, warning) {
  const box = byId("verdict");
  box.hidden = !structure;
  if (!structure) return;
  const lead = VERDICTS[structure.verdict];
  const isOfAnotherCut = !isOwnCut && structure.verdict !== "none";
  box.className = structure.verdict;
  box.replaceChildren(
    html("strong", {}, isOfAnotherCut ? `${lead.slice(0, -1)} at k = ${k}. ` : `${lead} `),
    ...(warning && isOwnCut ? withFixes({ ...warning, message: structure.reason }) : [plain(structure.reason)]),
  );
}

/** The answer of `/confidence`, with the rows that deserve a look, the worst first. Noise is in no cluster to be doubted. */
function sorted(answer, labels) {
  const { confidence, outlier } = answer, isOutlier = new Set(answer.outliers);
  const doubtful = [...confidence.keys()].filter((row) => confidence[row] < DOUBTFUL && !isOutlier.has(row) && labels?.[row] !== -1);
  doubtful.sort((a, b) => confidence[a] - confidence[b]);
  return { ...answer, isOutlier, doubtful, outliers: answer.outliers.toSorted((a, b) => outlier[b] - outlier[a]) };
}

export class RowChecks {
  #onChecked; #onList;

  /** `onChecked` gets the figures of the rows, or null. `onList` gets a title and rows to list. */
  constructor(onChecked, onList) {
    [this.#onChecked, this.#onList] = [onChecked, onList];
  }

  /** Forgets the figures. With a `cut`, fetches its own, or offers to if the rows are many. */
  show(cut, n, sizes) {
    this.#check(null);
    this.#onChecked(null);
    byId("doubts").replaceChildren();
    byId("check-rows").hidden = !cut || n <= MOST_ROWS_UNASKED;
    byId("check-rows").onclick = () => this.#check(cut, n, sizes);
    if (cut && n <= MOST_ROWS_UNASKED) this.#check(cut, n, sizes);
  }

  #check = reporting("doubts-error", latest(async (signal, cut, n, sizes) => {
    byId("check-rows").ariaBusy = Boolean(cut);
    if (!cut) return;
    const ask = (route) => call(`${cut.path}/${route}`, { query: cut.query, signal });
    const k = sizes.length, hasNoise = sizes.reduce((sum, size) => sum + size, 0) < n;
    const [answer, { labels }] = await Promise.all([ask("confidence"), hasNoise && ask("labels")]).finally(() => (byId("check-rows").ariaBusy = false));
    const checked = { ...sorted(answer, labels), hasChoices: k > 1 }, { doubtful, outliers } = checked;
    const lister = (rows, title, one, many) => (rows.length
      ? [html("button", { type: "button", click: () => this.#onList(title, rows) }, `${counted(rows.length, "row")} ${rows.length === 1 ? one : many}`)]
      : []);
    const buttons = [
      ...lister(doubtful, "Doubtful rows", "is doubtful", "are doubtful"),
      ...lister(outliers, "Rows that belong nowhere", "belongs nowhere", "belong nowhere"),
    ];
    byId("check-rows").hidden = true;
    byId("doubts").replaceChildren(...(buttons.length ? buttons : [`No row is ${k > 1 ? "doubtful or " : ""}an outlier.`]));
    this.#onChecked(checked);
  }));
}

/** Fewer draws keep the wait for many rows short. */
export const resamplesFor = (n) => (n <= 10_000 ? 100 : 20);

/** Hennig's guide to the mean Jaccard index. */
export const stabilityGrade = (index) => (index >= 0.75 ? "stable" : index > 0.5 ? "shaky" : "unstable");

export function describeStability(byNumber, resamples) {
  const stability = byNumber.filter((index) => index !== null);
  const stable = stability.filter((index) => stabilityGrade(index) === "stable").length;
  return `In ${count(resamples)} resampled fits, ${count(stable)} of ${counted(stability.length, "cluster")} ${stable === 1 ? "was" : "were"} stable.`;
}
