// Next month's file, clustered as a job that follows the one that is shown.

import { call, latest } from "./api.js";
import { byId, onFile } from "./dom.js";
import { reporting } from "./messages.js";
import { titleOf } from "./upload.js";

/** The options that find a file's cells, which an upload needs again. The job inherits how cells are read. */
const LAYOUT = ["transpose", "kind", "similarity", "header", "sheet"];

export class NextMonth {
  #actions; #layout; #file; #options; #fields;
  /** These fixes change the new file's reading or its job, and not the earlier ones. */
  #fixer = {
    canApply: () => true,
    apply: ({ read, job }) => this.#follow(this.#file, { ...this.#options, ...read }, { ...this.#fields, ...job }),
  };

  constructor(actions) {
    this.#actions = actions;
    byId("next-month").onclick = () => this.#unfold(byId("next").hidden);
    onFile("choose-next", "next-file", (file) => this.#follow(file, this.#layout, {}));
    // While a later file is asked for, a dropped one is that, and starts no new clustering.
    addEventListener("drop", (event) => {
      if (!byId("next").checkVisibility() || !event.dataTransfer.files.length) return;
      event.preventDefault();
      this.#follow(event.dataTransfer.files[0], this.#layout, {});
    }, true);
  }

  /** `dataset` is that of the job that is shown. */
  use(dataset) {
    this.#layout = Object.fromEntries(LAYOUT.map((name) => [name, dataset?.reading?.options[name]]));
  }

  #unfold(isOpen) {
    byId("next").hidden = !isOpen;
    byId("next-month").ariaExpanded = isOpen;
  }

  #follow = reporting("next-error", latest(async (signal, file, options, fields) => {
    [this.#file, this.#options, this.#fields] = [file, options, fields];
    try {
      byId("next-stage").textContent = `Reading ${file.name}…`;
      const { id } = await call("datasets", { method: "POST", body: file, query: { name: file.name, ...options }, signal });
      byId("next-stage").textContent = `Clustering ${file.name}…`;
      await this.#actions.follow({ dataset: id, append: byId("append").checked, name: titleOf(file), ...fields });
    } finally {
      if (!signal.aborted) byId("next-stage").textContent = "";
    }
    this.#unfold(false);
    byId("changes-title").focus();
  }), this.#fixer);
}
