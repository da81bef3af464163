// The rows of one cluster or of all, a page at a time, and the search among them.

import { call, latest } from "./api.js";
import { byId, count, html, table } from "./dom.js";
import { reporting } from "./messages.js";
import { clusterName } from "./palette.js";

const PAGE = 50;
const TYPING_MILLISECONDS = 200;

export class RowList {
  #cut = null;
  #cluster = null;
  #offset = 0;
  #pendingSearch;

  constructor(onShowAll) {
    byId("previous-rows").onclick = () => this.#turnTo(Math.max(0, this.#offset - PAGE));
    byId("next-rows").onclick = () => this.#turnTo(this.#offset + PAGE);
    byId("all-rows").onclick = onShowAll;
    byId("search").oninput = () => {
      clearTimeout(this.#pendingSearch);
      // A search covers every cluster, since it is often the row's cluster that is sought.
      this.#pendingSearch = setTimeout(() => (this.#cluster === null ? this.#turnTo(0) : onShowAll()), TYPING_MILLISECONDS);
    };
  }

  show(cut, cluster) {
    const isNewCluster = cluster !== null && cluster !== this.#cluster;
    if (isNewCluster || cut?.path !== this.#cut?.path) byId("search").value = "";
    [this.#cut, this.#cluster] = [cut, cluster];
    byId("all-rows").hidden = cluster === null;
    byId("rows-title").replaceChildren(...(cluster === null ? ["Rows"] : ["Rows of ", clusterName(cluster)]));
    this.#turnTo(0);
  }

  #turnTo = reporting("rows-error", latest(async (signal, offset) => {
    if (!this.#cut) return;
    const query = { ...this.#cut.query, cluster: this.#cluster, search: byId("search").value.trim(), offset, limit: PAGE };
    const { total, columns, rows } = await call(`explorer/${this.#cut.path}/rows`, { query, signal });
    this.#offset = offset;
    const line = ({ row, cluster, cells }) => [clusterName(cluster), row, ...cells.map((text) => html("td", { title: text }, text))];
    byId("rows").replaceChildren(table(["Cluster", "Row", ...columns], rows.map(line)));
    byId("rows-note").textContent = total ? `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(total)}` : "No row matches.";
    byId("previous-rows").disabled = offset === 0;
    byId("next-rows").disabled = offset + PAGE >= total;
  }));
}
