// The files of the cut that is shown, and what is copied of it.

import { address, fetchFile, hasKey, save } from "./api.js";
import { byId } from "./dom.js";
import { reporting } from "./messages.js";

/** For each file name: its route, its options, and whether it depends on the cut. */
const DOWNLOADS = {
  "table.xlsx": ["table", { format: "xlsx" }, true],
  "table.csv": ["table", { format: "csv" }, true],
  "table.parquet": ["table", { format: "parquet" }, true],
  "duplicates.csv": ["clusters", { format: "csv" }, false],
  "labels.csv": ["labels", { format: "csv" }, true],
  "confidence.csv": ["confidence", { format: "csv" }, true],
  "tree.nwk": ["dendrogram", { format: "newick" }, false],
  "hclust.json": ["dendrogram", { format: "hclust" }, false],
  "tree.svg": ["dendrogram", { format: "svg" }, true],
  "tree.png": ["dendrogram", { format: "png" }, true],
  "heatmap.svg": ["heatmap", { format: "svg" }, true],
  "heatmap.png": ["heatmap", { format: "png" }, true],
  "report.html": ["report", {}, true],
  "model.dendrocut": ["model", {}, true],
  "moves.csv": ["moves", { format: "csv" }, false],
};

/** `cutOf` gives the cut that is shown. */
export function offerDownloads(cutOf) {
  const download = reporting("result-error", async (button, name) => {
    const [route, options, isCut] = DOWNLOADS[name], { path, query, leaves } = cutOf();
    const details = (route === "table" && byId("details").checked) || null;
    const asked = { ...query, ...options, details, leaves: route === "dendrogram" && isCut ? leaves : null, k: isCut ? query.k : null };
    button.ariaBusy = true;
    try {
      save(await fetchFile(`${path}/${route}`, { query: asked }), name);
    } finally {
      button.ariaBusy = false;
    }
  });
  for (const button of document.querySelectorAll("[data-save]")) button.onclick = () => download(button, button.dataset.save);
  // A new tab could not send the key, so with one the report comes as a file.
  byId("open-report").onclick = ({ target }) => {
    const { path, query } = cutOf();
    if (hasKey()) download(target, "report.html");
    else open(address(`${path}/report`, query), "_blank", "noopener");
  };
}

export async function copy(text) {
  byId("copied").textContent = text;
  byId("copied").hidden = false;
  // There is no clipboard over plain HTTP to another machine, so the text is also selected.
  getSelection().selectAllChildren(byId("copied"));
  await navigator.clipboard?.writeText(text);
}
