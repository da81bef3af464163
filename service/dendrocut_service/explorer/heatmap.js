// The heat map, which the service draws. It is fetched only while its panel is open.

import { fetchFile, latest } from "./api.js";
import { byId, html } from "./dom.js";
import { reporting } from "./messages.js";
import { usableColumns } from "./upload.js";

const MOST_CELLS_UNASKED = 1_000_000;

export class HeatMap {
  #cut = null;
  #datasetId;
  #url;

  constructor() {
    byId("heatmap-panel").ontoggle = () => this.#fetch();
  }

  useDataset(dataset) {
    this.show(null);
    const width = dataset && usableColumns(dataset);
    if (dataset?.id !== this.#datasetId) byId("heatmap-panel").open = width > 2 && dataset.n * width <= MOST_CELLS_UNASKED;
    this.#datasetId = dataset?.id;
  }

  show(cut) {
    this.#cut = cut;
    this.#fetch();
  }

  #fetch = reporting("heatmap-error", latest(async (signal) => {
    const box = byId("heatmap"), cut = this.#cut;
    if (!cut || !byId("heatmap-panel").open) return box.replaceChildren();
    box.ariaBusy = true;
    try {
      const picture = await fetchFile(`${cut.path}/heatmap`, { query: cut.query, signal });
      URL.revokeObjectURL(this.#url);
      this.#url = URL.createObjectURL(picture);
      box.replaceChildren(html("img", { src: this.#url, alt: "The values in the tree’s order, with the clusters beside them" }));
    } catch (error) {
      if (!signal.aborted) box.replaceChildren();
      throw error;
    } finally {
      box.ariaBusy = signal.aborted && this.#cut !== null;
    }
  }));
}
