// A file of new rows, placed in the clusters that are shown.

import { call, latest, save } from "./api.js";
import { brief, byId, counted, note, table } from "./dom.js";
import { reporting } from "./messages.js";
import { clusterName } from "./palette.js";

const MOST_SHOWN = 200;
/** The page's fixes change how the clustered file is read, which is no cure for this one. */
const NO_FIXES = { canApply: () => false };

export class Predictions {
  #cut;

  constructor() {
    byId("choose-new").onclick = () => byId("new-file").click();
    byId("new-file").onchange = ({ target }) => {
      if (target.files.length) this.#place(target.files[0]);
      target.value = "";
    };
  }

  /** Labels under another cut would mislead, so they go. */
  use(cut) {
    this.#cut = cut;
    this.#place(null);
  }

  #place = reporting("predict-error", latest(async (signal, file) => {
    const box = byId("predictions"), { path, query } = this.#cut;
    byId("save-predictions").hidden = true;
    if (!file) return box.replaceChildren();
    box.replaceChildren(note(`Reading ${file.name}…`));
    const headers = { "Content-Type": "application/octet-stream" };
    const placed = await call(`${path}/predict`, { method: "POST", body: file, headers, query, signal }).catch((error) => {
      if (!signal.aborted) box.replaceChildren();
      throw error;
    });
    const { labels, distances, nearest, names } = placed;
    const line = (label, row) =>
      [names?.[row] ?? row, clusterName(label), typeof distances?.[row] === "number" ? brief(distances[row]) : "", nearest?.[row] ?? ""];
    box.replaceChildren(
      note(`${file.name}: ${counted(labels.length, "row")}.${labels.length > MOST_SHOWN ? ` These are the first ${MOST_SHOWN}.` : ""}`),
      table(["New row", "Cluster", "Distance", "Nearest known row"], labels.slice(0, MOST_SHOWN).map(line)),
    );
    byId("save-predictions").hidden = false;
    byId("save-predictions").onclick = () => save(asCsv(placed), "predictions.csv");
  }), NO_FIXES);
}

/** It holds numbers alone, so no cell can become a formula. */
function asCsv({ labels, distances, nearest }) {
  const lines = labels.map((label, row) => `${[row, label, distances?.[row], nearest?.[row]].join(",")}\n`);
  return new Blob(["row,cluster,distance,nearest\n", ...lines], { type: "text/csv" });
}
