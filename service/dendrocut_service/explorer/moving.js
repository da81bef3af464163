// Rows that are ticked in the list, and the form that moves them to another cluster.

import { byId, counted, html, onSubmit } from "./dom.js";
import { reporting } from "./messages.js";
import { offerClusters } from "./titles.js";

export class RowMover {
  /** By their numbers in the uploaded table. They stay ticked from page to page. */
  #ticked = new Set();
  #isOffered = false;

  constructor(actions) {
    onSubmit("move", reporting("rows-error", async () => {
      await actions.move([...this.#ticked], Number(byId("move-to").value));
      byId("rows-title").focus();
    }));
    byId("untick").onclick = () => {
      this.reset(true);
      for (const box of byId("rows").querySelectorAll(":checked")) box.checked = false;
      byId("rows-title").focus();
    };
  }

  reset(isOffered) {
    this.#isOffered = isOffered;
    this.#ticked.clear();
    this.show();
  }

  /** A row's number, with its box. */
  cell({ row, table_row }) {
    if (!this.#isOffered) return row;
    const change = ({ target }) => {
      this.#ticked[target.checked ? "add" : "delete"](table_row);
      this.show();
    };
    const checked = this.#ticked.has(table_row) ? "" : undefined;
    return html("label", { class: "tick" }, html("input", { type: "checkbox", "aria-label": `Move row ${row}`, checked, change }), row);
  }

  show() {
    byId("move").hidden = !this.#ticked.size;
    byId("move-count").textContent = `Move ${counted(this.#ticked.size, "row")} to`;
    if (this.#ticked.size) offerClusters(byId("move-to"), "Choose a cluster");
  }
}
