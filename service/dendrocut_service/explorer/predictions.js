// A file of new rows or a typed text, placed in the clusters that are shown.

import { call, fetchFile, latest, save } from "./api.js";
import { brief, byId, count, counted, html, note, onFile, onSubmit, table } from "./dom.js";
import { reporting, warningItems } from "./messages.js";
import { titled } from "./titles.js";
import { DOUBTFUL } from "./trust.js";

const MOST_SHOWN = 200;

export class Predictions {
  #cut; #file; #options;
  /** These fixes change how the new file is read, and not the clustered one. */
  #fixer = {
    canApply: ({ job }) => !Object.keys(job ?? {}).length,
    apply: ({ read }) => this.#place(this.#file, { ...this.#options, ...read }),
  };

  constructor() {
    onFile("choose-new", "new-file", (file) => this.#place(file));
    onSubmit("text-form", () => this.#placeText(byId("new-text").value));
    byId("new-text").onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      byId("text-form").requestSubmit();
    };
  }

  /** Labels under another cut would mislead, so they go. */
  use(cut) {
    this.#cut = cut;
    this.#place(null);
    this.#placeText(null);
  }

  #placeText = reporting("text-error", latest(async (signal, text) => {
    for (const id of ["text-cluster", "text-warnings"]) byId(id).replaceChildren();
    if (!text) return;
    const request = { method: "POST", body: JSON.stringify({ strings: [text] }), headers: { "Content-Type": "application/json" } };
    const { labels, confidence, novel, warnings } = await call(`${this.#cut.path}/predict`, { ...request, query: this.#cut.query, signal });
    byId("text-cluster").append(html("strong", {}, titled(labels[0])),
      html("span", { class: "note" }, novel[0] ? " That is only the nearest: the text is like no cluster." : ` The confidence is ${confidence[0].toFixed(2)}.`));
    byId("text-warnings").append(...warningItems(warnings, { canApply: () => false }));
  }));

  #place = reporting("predict-error", latest(async (signal, file, options = {}) => {
    const box = byId("predictions"), query = { ...this.#cut.query, ...options };
    [this.#file, this.#options] = [file, options];
    byId("save-predictions").hidden = true;
    if (!file) return box.replaceChildren();
    box.replaceChildren(note(`Reading ${file.name}…`));
    const request = { method: "POST", body: file, headers: { "Content-Type": "application/octet-stream" }, query };
    try {
      this.#show(await call(`${this.#cut.path}/predict`, { ...request, signal }), request);
    } catch (error) {
      if (!signal.aborted) box.replaceChildren();
      throw error;
    }
  }), this.#fixer);

  #show(answer, request) {
    const { labels, confidence, novel, distances, nearest, nearest_rows, nearest_names, names, rows, warnings } = answer;
    const all = [...labels.keys()], strangers = all.filter((at) => novel[at]), list = html("div", { class: "stack" });
    const line = (at) => [
      names?.[at] ?? rows?.[at] ?? at,
      titled(labels[at]),
      html("td", { class: novel[at] ? "outlier" : confidence[at] < DOUBTFUL ? "doubtful" : undefined }, confidence[at].toFixed(2), novel[at] ? ", like no cluster" : null),
      brief(distances[at]),
      nearest_names?.[at] ?? (nearest_rows ?? nearest)[at],
    ];
    const showRows = (shown) => list.replaceChildren(
      table(["New row", "Cluster", "Confidence", "Distance", "Nearest known row"], shown.slice(0, MOST_SHOWN).map(line)),
      note(shown.length > MOST_SHOWN ? `These are the first ${MOST_SHOWN}.` : ""),
    );
    const onlyStrangers = html("input", { type: "checkbox", change: ({ target }) => showRows(target.checked ? strangers : all) });
    showRows(all);
    byId("predictions").replaceChildren(
      html("p", {}, `${this.#file.name}: ${counted(labels.length, "row")}. `,
        strangers.length ? html("strong", {}, `${count(strangers.length)} ${strangers.length === 1 ? "is" : "are"} like no cluster.`) : "Each is like one of the clusters."),
      html("ul", { class: "warnings" }, warningItems(warnings, this.#fixer)),
      ...(strangers.length ? [html("label", { class: "row" }, onlyStrangers, "List only the rows that are like no cluster")] : []),
      list,
    );
    byId("save-predictions").hidden = false;
    byId("save-predictions").onclick = reporting("predict-error", async () =>
      save(await fetchFile(`${this.#cut.path}/predict`, { ...request, query: { ...request.query, format: "csv" } }), "predictions.csv"));
  }
}
