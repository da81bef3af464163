// The map of the sampled rows: by their neighbours, on principal components, or on two columns.

import { call, latest, save } from "./api.js";
import { byId, count, option } from "./dom.js";
import { reporting } from "./messages.js";
import { drawScatter } from "./scatter.js";

const MOST_AXIS_COLUMNS = 1000;
/** With more columns, two components leave out too much to show the clusters apart. */
const MOST_NARROW_COLUMNS = 10;

export class MapView {
  #onSelect;
  #cut; #dataset; #components; #labels; #selected; #checked;
  /** Null while there is nothing to draw. */
  #placed = null;
  #areAxesSettled = false;

  constructor(onSelect) {
    this.#onSelect = onSelect;
    byId("layout").onchange = () => this.#place();
    for (const axis of ["x", "y"]) byId(axis).onchange = () => this.#changeAxis(axis);
    byId("save-map").onclick = () => byId("scatter").toBlob((blob) => save(blob, "map.png"));
  }

  /** `components` is the job's default sample. Every layout has the same rows. */
  show(cut, dataset, components) {
    if (dataset && (dataset.id !== this.#dataset?.id || dataset.kind !== this.#dataset.kind)) {
      offerLayouts(dataset);
      this.#areAxesSettled = !hasAxes() || dataset.d <= 2;
    }
    [this.#cut, this.#dataset, this.#components, this.#labels] = [cut, dataset, components, null];
    this.#place();
  }

  colour(labels, selected) {
    [this.#labels, this.#selected] = [labels, selected];
    this.#draw();
  }

  /** `checked` has each row's confidence, or is null. */
  mark(checked) {
    this.#checked = checked;
    byId("scatter-key").textContent = [
      checked?.doubtful.length && "Faint rows are doubtful.",
      checked?.outliers.length && "Ringed rows belong nowhere.",
    ].filter(Boolean).join(" ");
    this.#draw();
  }

  /** Plots a narrow table, once, on the two columns in which its clusters differ most. */
  turnTo(clusters) {
    if (this.#areAxesSettled || !this.#dataset?.columns || clusters.length < 2) return;
    this.#areAxesSettled = true;
    const separation = (profile, name) => profile.find(({ column }) => column === name)?.separation ?? 0;
    const between = ({ text }) => clusters.reduce((sum, { size, profile }) => sum + size * separation(profile, text) ** 2, 0);
    const [first, second] = [...byId("x").options].slice(1).sort((a, b) => between(b) - between(a));
    // A long tail would press most rows against one edge. The components show it as it was prepared.
    const hasTail = ({ text }) => clusters.some(({ profile }) => profile.some((each) => each.column === text && each.text.startsWith("median")));
    if (!second || !between(second) || hasTail(first) || hasTail(second)) return;
    [byId("x").value, byId("y").value] = [first.value, second.value];
    this.#place();
  }

  #draw() {
    if (!this.#placed?.coordinates || !this.#labels) return byId("scatter").getContext("2d").reset();
    drawScatter(this.#placed, this.#labels, { hasAxes: hasAxes(), selected: this.#selected, checked: this.#checked, onSelect: this.#onSelect });
  }

  #changeAxis(axis) {
    this.#areAxesSettled = true;
    const [changed, other] = axis === "x" ? [byId("x"), byId("y")] : [byId("y"), byId("x")];
    // The axes are either both components or both columns.
    if (!changed.value) other.value = "";
    else if (!other.value) other.selectedIndex = changed.selectedIndex === 1 ? Math.min(2, other.length - 1) : 1;
    this.#place();
  }

  #place = reporting("map-error", latest(async (signal) => {
    this.#placed = null;
    if (!this.#dataset) return;
    byId("axes").hidden = !hasAxes();
    byId("scatter-note").textContent = "Placing the rows…";
    this.#draw();
    const layout = hasAxes() ? { x: byId("x").value, y: byId("y").value } : { layout: "neighbors" };
    const query = { variant: this.#cut.query.variant, leaves: this.#cut.leaves, ...layout };
    this.#placed = layout.x === "" ? this.#components : await call(`${this.#cut.path}/sample`, { query, signal });
    const shown = this.#placed.rows.length, { n } = this.#dataset;
    byId("scatter-note").textContent = [
      shown < n && `A sample of ${count(shown)} of the ${count(n)} rows.`,
      !hasAxes() && "Similar rows lie together. Long distances mean little.",
    ].filter(Boolean).join(" ");
    this.#draw();
  }));
}

const hasAxes = () => byId("layout").value === "components";

function offerLayouts({ kind, d, columns: names, roles }) {
  byId("layout").hidden = kind !== "points";
  byId("layout").value = kind === "points" && d <= MOST_NARROW_COLUMNS ? "components" : "neighbors";
  const codes = new Set(roles?.filter(({ role }) => role !== "number").map(({ column }) => column));
  const columns = Array.from({ length: Math.min(d ?? 0, MOST_AXIS_COLUMNS) }, (_, column) => column)
    .filter((column) => !codes.has(names?.[column]));
  ["x", "y"].forEach((axis, place) => {
    const choices = columns.map((column) => option(column, names?.[column] ?? `Column ${column}`));
    byId(axis).replaceChildren(option("", `Component ${place + 1}`), ...choices);
    byId(axis).value = columns.length === 2 ? columns[place] : "";
  });
}
