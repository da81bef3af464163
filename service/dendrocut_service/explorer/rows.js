// The rows of one cluster, of a list or of all, a page at a time, and the search among them.

import { call, latest } from "./api.js";
import { byId, count, html, table } from "./dom.js";
import { reporting } from "./messages.js";
import { clusterName } from "./palette.js";
import { titled } from "./titles.js";
import { DOUBTFUL } from "./trust.js";

const PAGE = 50;
const TYPING_MILLISECONDS = 200;

/** Each column's heading, and what gives its cell for a row. */
function checkColumns({ confidence, second, outlier, isOutlier, hasChoices }) {
  const figure = (value, mark) => html("td", { class: mark || undefined }, value.toFixed(2));
  const choices = [
    ["Confidence", (row) => figure(confidence[row], confidence[row] < DOUBTFUL && "doubtful")],
    ["Second choice", (row) => (second[row] < 0 ? "" : clusterName(second[row]))],
  ];
  return [...(hasChoices ? choices : []), ["Outlier score", (row) => figure(outlier[row], isOutlier.has(row) && "outlier")]];
}

export class RowList {
  #cut = null;
  #cluster = null;
  /** The rows to page through in place of a cluster's, in their order. */
  #listed = null;
  #checked = null;
  #page = null;
  #offset = 0;
  #pendingSearch;
  #mover;

  constructor(onShowAll, mover) {
    this.#mover = mover;
    byId("previous-rows").onclick = () => this.#turnTo(Math.max(0, this.#offset - PAGE));
    byId("next-rows").onclick = () => this.#turnTo(this.#offset + PAGE);
    const showAll = () => (this.#cluster === null ? this.show(this.#cut, null) : onShowAll());
    byId("all-rows").onclick = showAll;
    byId("search").oninput = () => {
      clearTimeout(this.#pendingSearch);
      // A search covers every cluster, since it is often the row's cluster that is sought.
      this.#pendingSearch = setTimeout(showAll, TYPING_MILLISECONDS);
    };
  }

  show(cut, cluster) {
    const isNewCluster = cluster !== null && cluster !== this.#cluster;
    if (isNewCluster || cut?.path !== this.#cut?.path) byId("search").value = "";
    [this.#cut, this.#cluster, this.#listed, this.#page] = [cut, cluster, null, null];
    byId("all-rows").hidden = cluster === null;
    byId("rows-title").replaceChildren(...(cluster === null ? ["Rows"] : ["Rows of ", titled(cluster)]));
    this.#turnTo(0);
  }

  list(title, rows) {
    [this.#cluster, this.#listed] = [null, rows];
    byId("search").value = "";
    byId("all-rows").hidden = false;
    byId("rows-title").replaceChildren(title);
    byId("rows-title").focus();
    this.#turnTo(0);
  }

  /** `checked` has each row's confidence, or is null. */
  mark(checked) {
    this.#checked = checked;
    if (this.#page) this.#draw();
  }

  #draw() {
    const { columns, rows } = this.#page, checks = this.#checked ? checkColumns(this.#checked) : [];
    const line = (each) =>
      [clusterName(each.cluster), this.#mover.cell(each), ...checks.map(([, cell]) => cell(each.row)), ...each.cells.map((text) => html("td", { title: text }, text))];
    const focused = byId("rows").querySelector("input:focus")?.ariaLabel;
    byId("rows").replaceChildren(table(["Cluster", "Row", ...checks.map(([name]) => name), ...columns], rows.map(line)));
    if (focused) byId("rows").querySelector(`[aria-label="${focused}"]`)?.focus();
  }

  #turnTo = reporting("rows-error", latest(async (signal, offset) => {
    if (!this.#cut) return;
    const listed = this.#listed;
    const wanted = listed ? { rows: listed.slice(offset, offset + PAGE).join() } : { cluster: this.#cluster, search: byId("search").value.trim(), offset };
    this.#page = await call(`explorer/${this.#cut.path}/rows`, { query: { ...this.#cut.query, ...wanted, limit: PAGE }, signal });
    const { rows } = this.#page, total = listed?.length ?? this.#page.total;
    this.#offset = offset;
    this.#draw();
    byId("rows-note").textContent = total ? `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(total)}` : "No row matches.";
    byId("previous-rows").disabled = offset === 0;
    byId("next-rows").disabled = offset + PAGE >= total;
  }));
}
