// A file of new rows or a typed text, placed in the clusters that are shown.

import { call, latest, save } from "./api.js";
import { brief, byId, counted, html, note, table } from "./dom.js";
import { reporting, warningItems } from "./messages.js";
import { clusterName } from "./palette.js";

const MOST_SHOWN = 200;

export class Predictions {
  #cut; #file; #options;
  /** By label. They arrive a moment after the cut. */
  #titles = [];
  /** These fixes change how the new file is read, and not the clustered one. */
  #fixer = {
    canApply: ({ job }) => !Object.keys(job ?? {}).length,
    apply: ({ read }) => this.#place(this.#file, { ...this.#options, ...read }),
  };

  constructor() {
    byId("choose-new").onclick = () => byId("new-file").click();
    byId("new-file").onchange = ({ target }) => {
      if (target.files.length) this.#place(target.files[0]);
      target.value = "";
    };
    byId("text-form").onsubmit = (event) => {
      event.preventDefault();
      this.#placeText(byId("new-text").value);
    };
    byId("new-text").onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      byId("text-form").requestSubmit();
    };
  }

  /** Labels under another cut would mislead, so they go. */
  use(cut) {
    this.#cut = cut;
    this.#titles = [];
    this.#place(null);
    this.#placeText(null);
  }

  name(clusters) {
    this.#titles = clusters.map(({ title }) => title);
    for (const node of document.querySelectorAll("[data-title-of]")) node.textContent = this.#titleOf(node.dataset.titleOf);
  }

  #titleOf(label) {
    return this.#titles[label] ? ` · ${this.#titles[label]}` : "";
  }

  #titled(label) {
    return html("span", {}, clusterName(label), html("span", { "data-title-of": label }, this.#titleOf(label)));
  }

  #placeText = reporting("text-error", latest(async (signal, text) => {
    for (const id of ["text-cluster", "text-warnings"]) byId(id).replaceChildren();
    if (!text) return;
    const request = { method: "POST", body: JSON.stringify({ strings: [text] }), headers: { "Content-Type": "application/json" } };
    const { labels, distances, warnings } = await call(`${this.#cut.path}/predict`, { ...request, query: this.#cut.query, signal });
    byId("text-cluster").append(html("strong", {}, this.#titled(labels[0])),
      html("span", { class: "note" }, ` The nearest known text is at a distance of ${Number(distances[0].toPrecision(2))}.`));
    byId("text-warnings").append(...warningItems(warnings, { canApply: () => false }));
  }));

  #place = reporting("predict-error", latest(async (signal, file, options = {}) => {
    const box = byId("predictions"), query = { ...this.#cut.query, ...options };
    [this.#file, this.#options] = [file, options];
    byId("save-predictions").hidden = true;
    if (!file) return box.replaceChildren();
    box.replaceChildren(note(`Reading ${file.name}…`));
    const headers = { "Content-Type": "application/octet-stream" };
    try {
      this.#show(await call(`${this.#cut.path}/predict`, { method: "POST", body: file, headers, query, signal }));
    } catch (error) {
      if (!signal.aborted) box.replaceChildren();
      throw error;
    }
  }), this.#fixer);

  #show({ labels, distances, nearest, nearest_rows, nearest_names, names, rows, warnings }) {
    const numbers = labels.map((label, at) => [rows?.[at] ?? at, label, distances[at], (nearest_rows ?? nearest)[at]]);
    const line = ([row, label, distance, known], at) =>
      [names?.[at] ?? row, this.#titled(label), brief(distance), nearest_names?.[at] ?? known];
    const more = labels.length > MOST_SHOWN ? ` These are the first ${MOST_SHOWN}.` : "";
    byId("predictions").replaceChildren(
      note(`${this.#file.name}: ${counted(labels.length, "row")}.${more}`),
      html("ul", { class: "warnings" }, warningItems(warnings, this.#fixer)),
      table(["New row", "Cluster", "Distance", "Nearest known row"], numbers.slice(0, MOST_SHOWN).map(line)),
    );
    // The file holds numbers alone, so no cell can become a formula.
    const csv = () => ["row,cluster,distance,nearest", ...numbers].map((cells) => `${cells}\n`);
    byId("save-predictions").hidden = false;
    byId("save-predictions").onclick = () => save(new Blob(csv(), { type: "text/csv" }), "predictions.csv");
  }
}
