// A job that has succeeded: what is fetched for it, and the cut that is shown.

import { call, curlCommand, download, latest } from "./api.js";
import { Dendrogram } from "./dendrogram.js";
import { byId, count, option, reporting, warningItems } from "./dom.js";
import { quickScores } from "./form.js";
import { drawScatter } from "./scatter.js";
import { showSweep } from "./sweep.js";
import { showChoice, showExemplars, showScores, showSizes, showWeights } from "./tables.js";
import { Tree } from "./tree.js";

const LEAVES = 256;
const MOST_AXIS_COLUMNS = 1000;
const SETTLE_MILLISECONDS = 150;

export class ResultView {
  #dendrogram = new Dendrogram((k) => this.#cutAt(k));
  #submit;
  #job; #dataset; #variant; #tree; #sample;
  /** Null while the clusters are the job's own, and no cut of the tree's top. */
  #k = null;
  #pendingDescription;

  /** `submit` runs another job. */
  constructor(submit) {
    this.#submit = submit;
    const act = (action) => reporting("result-error", action);
    const save = (part, name, query) => act(() => download(this.#path(part), { variant: this.#variant, ...query() }, name));
    byId("save-labels").onclick = save("labels", "labels.csv", () => ({ format: "csv", k: this.#k }));
    byId("save-newick").onclick = save("dendrogram", "tree.nwk", () => ({ format: "newick" }));
    byId("save-svg").onclick = save("dendrogram", "tree.svg", () => ({ format: "svg", leaves: LEAVES }));
    byId("copy-curl").onclick = act(() => this.#copyCurl());
    byId("k").oninput = ({ target }) => target.value && this.#cutAt(Math.round(target.value));
    byId("threshold").oninput = ({ target }) => (byId("threshold-value").value = target.value);
    byId("threshold").onchange = ({ target }) => this.#tryThreshold(Number(target.value));
    byId("even-steps").onchange = () => this.#draw();
    for (const axis of ["x", "y"]) byId(axis).onchange = act(() => this.#changeAxis(axis));
    new ResizeObserver(() => this.#draw()).observe(byId("result"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** `dataset` is null if it has been deleted: the tree and the sizes need none. */
  show = latest(async (signal, job, dataset, variant = job.result.selected ?? 0) => {
    if (dataset?.id !== this.#dataset?.id) offerAxes(dataset);
    const query = { variant, leaves: LEAVES };
    const sample = await call(`jobs/${job.id}/sample`, { query: { ...query, ...chosenAxes() }, signal });
    const top = sample.leaves && (await call(`jobs/${job.id}/dendrogram`, { query, signal }));
    [this.#job, this.#dataset, this.#variant, this.#sample] = [job, dataset, variant, sample];
    this.#tree = top && new Tree(top, sample.leaves);
    const { k, chosen } = this.#outcome;
    this.#k = top && (job.request.cut?.k || chosen) && k <= this.#tree.leaves ? k : null;
    this.#showJob();
    this.#showCut();
  });

  hide() {
    byId("result").hidden = true;
    byId("empty").hidden = false;
  }

  get #outcome() {
    return this.#job.result.sweep?.[this.#variant] ?? this.#job.result;
  }

  /** The method that gave the clusters, with the parameters of the variant. */
  get #method() {
    return this.#outcome.chosen?.method ?? { ...this.#job.request.method, ...this.#outcome.parameters };
  }

  #path(part) {
    return `jobs/${this.#job.id}/${part}`;
  }

  /** The job's request, with the cut that is shown. */
  #request(k = this.#k) {
    const { timeout, ...request } = this.#job.request;
    const isOwn = k === null || k === this.#outcome.k;
    return { dataset: this.#job.dataset, ...request, cut: isOwn ? request.cut : { k } };
  }

  #showJob() {
    const job = this.#job, tree = this.#tree, { n } = job.result, threshold = this.#method.gini_threshold;
    byId("empty").hidden = true;
    byId("result").hidden = false;
    byId("curl").hidden = true;
    for (const node of document.querySelectorAll("[data-needs-tree]")) node.hidden = !tree;
    byId("scatter-panel").hidden = !this.#sample.coordinates;
    byId("timing").textContent = describeTiming(job.result);
    byId("warnings").replaceChildren(...warningItems(job.warnings));
    byId("threshold-field").hidden = threshold === undefined;
    byId("threshold").value = byId("threshold-value").value = threshold ?? 0;
    byId("k").max = tree?.leaves;
    byId("tree-note").textContent = `Drag the line to cut. ${tree?.leaves < n ? `Its ${tree.leaves} leaves are groups of rows.` : ""}`;
    const shown = this.#sample.rows.length;
    byId("scatter-note").textContent = shown < n ? `A sample of ${count(shown)} of the ${count(n)} rows.` : "";
    showSweep(job, this.#variant, reporting("result-error", (variant) => this.show(job, this.#dataset, variant)));
    showChoice(this.#outcome, (k) => (tree && k <= tree.leaves ? this.#cutAt(k) : this.#submit(this.#request(k))));
    showExemplars([]);
    showWeights([]);
  }

  #cutAt(wanted) {
    const k = Math.max(1, Math.min(this.#tree.leaves, wanted));
    if (k === this.#k) return;
    this.#k = k;
    this.#showCut();
  }

  #showCut() {
    const { sizes } = this.#draw(), { n } = this.#job.result;
    const found = sizes ? `${count(sizes.length)} cluster${sizes.length === 1 ? "" : "s"}` : "A tree";
    byId("headline").textContent = `${found} of ${count(n)} rows, by ${this.#method.name}`;
    byId("k").value = this.#k ?? "";
    byId("curl").hidden = true;
    showSizes(sizes, n);
    showScores(this.#outcome, this.#dataset && this.#k, () => this.#submit({ ...this.#request(), scores: quickScores(this.#dataset) }));
    clearTimeout(this.#pendingDescription);
    this.#pendingDescription = setTimeout(() => this.#describe(Boolean(sizes)), SETTLE_MILLISECONDS);
  }

  #draw() {
    if (byId("result").hidden) return null;
    const sample = this.#sample;
    const cut = this.#k ? this.#tree.cut(this.#k) : { labels: sample.labels, sizes: this.#outcome.sizes };
    if (this.#tree) this.#dendrogram.draw(this.#tree, this.#k, cut.nodeLabels, byId("even-steps").checked);
    if (sample.coordinates) drawScatter(sample, cut.labels ?? sample.rows.map(() => -1));
    return cut;
  }

  /** Exemplars and feature weights need all of the data, so the service works them out. */
  #describe = reporting("result-error", latest(async (signal, hasClusters) => {
    const needsExemplars = this.#dataset && !this.#sample.coordinates;
    if (!hasClusters || !(needsExemplars || (this.#dataset && this.#outcome.beta))) return;
    const query = { k: this.#k, variant: this.#variant };
    const { clusters, columns } = await call(this.#path("clusters"), { query, signal });
    showExemplars(needsExemplars ? clusters : []);
    showWeights(clusters, columns);
  }));

  #changeAxis = latest(async (signal, axis) => {
    const [changed, other] = axis === "x" ? [byId("x"), byId("y")] : [byId("y"), byId("x")];
    // The axes are either both components or both columns.
    if (!changed.value) other.value = "";
    else if (!other.value) other.selectedIndex = changed.value === "0" ? Math.min(2, other.length - 1) : 1;
    const job = this.#job, query = { variant: this.#variant, leaves: LEAVES, ...chosenAxes() };
    const sample = await call(this.#path("sample"), { query, signal });
    if (job === this.#job && query.variant === this.#variant) this.#sample = sample;
    this.#draw();
  });

  #tryThreshold(gini_threshold) {
    const cut = this.#k ? { k: this.#k } : this.#job.request.cut;
    this.#submit({ ...this.#request(), method: { ...this.#method, gini_threshold }, cut, sweep: null, select_by: null });
  }

  async #copyCurl() {
    byId("curl").textContent = curlCommand(this.#request(), { include: "labels" });
    byId("curl").hidden = false;
    // There is no clipboard over plain HTTP to another machine, so the text is also selected.
    getSelection().selectAllChildren(byId("curl"));
    await navigator.clipboard?.writeText(byId("curl").textContent);
  }
}

function offerAxes(dataset) {
  const columns = Array.from({ length: Math.min(dataset?.d ?? 0, MOST_AXIS_COLUMNS) }, (_, column) => column);
  ["x", "y"].forEach((axis, place) => {
    const choices = columns.map((column) => option(column, dataset.columns?.[column] ?? `Column ${column}`));
    byId(axis).replaceChildren(option("", `Component ${place + 1}`), ...choices);
    byId(axis).value = columns.length === 2 ? place : "";
  });
}

const chosenAxes = () => ({ x: byId("x").value, y: byId("y").value });

function describeTiming({ mst, graph, timings }) {
  const duration = (seconds) => (seconds < 1 ? `${Math.max(1, Math.round(1000 * seconds))} ms` : `${seconds.toFixed(1)} s`);
  const total = duration(timings.total);
  if (!mst && !graph) return `Took ${total}.`;
  const [name, finding] = mst ? ["spanning tree", timings.mst] : ["neighbour graph", timings.graph];
  return (mst ?? graph).cache === "hit"
    ? `Reused the cached ${name}, and took ${total}.`
    : `Took ${total}, of which ${duration(finding)} for the ${name}. It is now cached.`;
}
