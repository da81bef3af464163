// A job that has succeeded: what is fetched for it, and the cut that is shown.

import { Actions } from "./actions.js";
import { call, curlCommand, latest, save } from "./api.js";
import { markCard, showCards } from "./cards.js";
import { showChanges } from "./changes.js";
import { Comparison } from "./comparison.js";
import { Dendrogram, fittingSpacing } from "./dendrogram.js";
import { byId, counted, inWords } from "./dom.js";
import { copy, offerDownloads } from "./downloads.js";
import { MOST_GROUPS, describeDuplicates, showGroups } from "./duplicates.js";
import { CardEditor } from "./editor.js";
import { quickScores } from "./form.js";
import { HeatMap } from "./heatmap.js";
import { showHistory } from "./history.js";
import { Keeping } from "./keeping.js";
import { writeLink } from "./link.js";
import { MapView } from "./map.js";
import { plain, reporting, warningItems } from "./messages.js";
import { RowMover } from "./moving.js";
import { NextMonth } from "./next.js";
import { Predictions } from "./predictions.js";
import { edited, repeated, varied } from "./requests.js";
import { RowList } from "./rows.js";
import { showSweep } from "./sweep.js";
import { markLevel, showChoice, showLevels, showPreparation, showScores, showWeights } from "./tables.js";
import { setTitles } from "./titles.js";
import { Tree, leavesFor } from "./tree.js";
import { MOST_ROWS_UNASKED, RowChecks, describeStability, isAboutStructure, resamplesFor, showVerdict } from "./trust.js";
import { drawUnits } from "./units.js";

const SETTLE_MILLISECONDS = 150;
const MOST_NAMED_LEAVES = 110;

export class ResultView {
  #dendrogram = new Dendrogram((k) => this.#cutAt(k));
  #map = new MapView((label) => this.#select(label));
  #checks = new RowChecks(
    (checked) => [this.#map, this.#rows].forEach((view) => view.mark(checked)),
    (title, rows) => {
      this.#select(null);
      this.#rows.list(title, rows);
    },
  );
  #heatMap = new HeatMap();
  #predictions = new Predictions();
  #comparison = new Comparison();
  #rows; #mover; #editor; #keeping; #next;
  #submit;
  #job; #dataset; #variant; #tree; #sample; #units;
  /** Null while the clusters are the job's own, and no cut of the tree's top. */
  #k = null;
  /** The value of #k that gives the job's own clusters. */
  #ownK = null;
  #selected = null;
  #pendingDetails;

  /** Both run another job. `submit` reports its faults, and `run` throws them. */
  constructor(submit, run) {
    this.#submit = submit;
    const actions = new Actions(this, run);
    [this.#mover, this.#editor, this.#keeping, this.#next] = [RowMover, CardEditor, Keeping, NextMonth].map((Part) => new Part(actions));
    this.#rows = new RowList(() => this.#select(null), this.#mover);
    const act = (action) => reporting("result-error", action);
    offerDownloads(() => this.#cut);
    byId("settle").onclick = act(actions.settle);
    byId("copy-curl").onclick = act(() => copy(curlCommand(this.#isOwnCut ? repeated(this.#job) : this.#request(), { include: "labels" })));
    byId("copy-link").onclick = act(() => {
      this.#writeLink();
      return copy(location.href);
    });
    byId("save-units").onclick = () => byId("units").toBlob((blob) => save(blob, "units.png"));
    byId("k").oninput = ({ target }) => target.value && this.#cutAt(Math.round(target.value));
    byId("threshold").oninput = ({ target }) => (byId("threshold-value").value = target.value);
    byId("threshold").onchange = ({ target }) => this.#tryThreshold(Number(target.value));
    byId("check-stability").onclick = () => this.#checkStability();
    byId("names").onchange = byId("spacing").onchange = () => this.#draw();
    // The cards lie above the tree, and would push it from under the pointer as their number changes.
    const cards = byId("clusters");
    const holdCards = () => (cards.style.height = getComputedStyle(cards).height);
    byId("dendrogram").addEventListener("pointerdown", holdCards, true);
    byId("dendrogram").addEventListener("lostpointercapture", () => (cards.style.height = ""));
    const resizes = new ResizeObserver(() => this.#draw());
    for (const id of ["dendrogram", "scatter", "units"]) resizes.observe(byId(id));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** `dataset` is null if it has been deleted: the tree and the sizes need none. */
  show = latest(async (signal, job, dataset, { k: wanted, variant = job?.result.selected ?? 0 } = {}) => {
    if (!job) return;
    const query = { variant, leaves: leavesFor(job.result) };
    const sample = await call(`jobs/${job.id}/sample`, { query, signal });
    const found = sample.leaves && (await call(`jobs/${job.id}/dendrogram`, { query, signal }));
    // The top of a tree that ends at a height has only placeholders.
    const top = found?.known_up_to === null ? found : null;
    const units = job.result.maps && (await call(`jobs/${job.id}/map`, { query, signal }));
    [this.#job, this.#dataset, this.#variant, this.#sample, this.#units] = [job, seenBy(job, dataset), variant, sample, units];
    this.#tree = top && new Tree(top, sample.leaves);
    const { k, chosen } = this.#outcome;
    const isCut = job.request.cut?.k || chosen || job.request.edits || k === this.#tree?.leaves;
    this.#ownK = top && isCut && k >= 1 && k <= this.#tree.leaves && this.#tree.adopt(k, sample.labels) ? k : null;
    this.#k = top && wanted >= 1 && wanted <= this.#tree.leaves ? wanted : this.#ownK;
    this.#showJob();
    this.#showCut();
  });

  /** Takes the job's new name, titles and expiry. */
  update(job) {
    if (job.id !== this.#job.id) return;
    const hasNewTitles = JSON.stringify(job.titles) !== JSON.stringify(this.#job.titles);
    this.#job = job;
    this.#keeping.show(job);
    showHistory(job);
    if (!hasNewTitles) return;
    this.#heatMap.show(this.#parts.heatmap ? this.#cut : null);
    if (this.#dataset) this.#describe(true);
    else this.#showSizes(this.#draw().sizes);
  }

  /** The job, the request that would make the clusters that are shown a job's own unless they are, and a row of each. */
  get shown() {
    const job = this.#job, { rows, labels: own } = this.#sample, labels = this.#k ? this.#tree.cut(this.#k).labels : own;
    const rowOf = (label) => rows[labels.indexOf(label)];
    const isSelected = this.#variant === (job.result.selected ?? 0);
    if (isSelected && this.#isOwnCut) return { job, rowOf };
    // Fitting again for that number of clusters could give other ones, as `auto` often would.
    return { job, rowOf, settling: isSelected && job.result.k ? edited(job, [{ cut: this.#k }]) : this.#request(this.#k, this.#ofVariant) };
  }

  /** Keeps a job that is on its way to the view from arriving. */
  stopLoading() {
    clearTimeout(this.#pendingDetails);
    this.show(null);
  }

  hide() {
    this.stopLoading();
    byId("result").hidden = true;
    byId("empty").hidden = false;
    document.title = "dendrocut";
  }

  get #outcome() {
    return this.#job.result.sweep?.[this.#variant] ?? this.#job.result;
  }

  /** The method that gave the clusters, with the parameters of the variant. */
  get #method() {
    return this.#outcome.chosen?.method ?? { ...this.#job.request.method, ...this.#outcome.parameters };
  }

  /** The clusters that are shown, as the job's path, its tree's leaves and the query that its routes take. */
  get #cut() {
    return { path: `jobs/${this.#job.id}`, leaves: leavesFor(this.#job.result), query: { variant: this.#variant, k: this.#isOwnCut ? null : this.#k } };
  }

  get #isOwnCut() {
    return this.#k === this.#ownK;
  }

  /** Their counts, if the clusters that are shown are groups of near-duplicates. */
  get #duplicates() {
    return this.#isOwnCut ? this.#outcome.duplicates : null;
  }

  /** Of each cluster that is shown, if those were resampled. */
  get #stability() {
    return this.#isOwnCut ? this.#outcome.stability : null;
  }

  /** What the result has, by the words of `data-needs`. Formless rows that were left whole have no use for a tree. */
  get #parts() {
    const { structure, k, sizes } = this.#outcome, data = this.#dataset, duplicates = this.#duplicates, clusters = this.#k ?? sizes ?? duplicates;
    const { changes, moves } = this.#isOwnCut ? this.#outcome : {}, { edits } = this.#job.request;
    const split = !(structure?.verdict === "none" && k === 1 && this.#isOwnCut), tree = split && this.#tree;
    const map = data && data.kind !== "edges";
    const heatmap = split && clusters && data && data.kind !== "strings" && ((tree && data.kind === "points") || this.#job.result.preparation);
    const unresampled = map && !duplicates && !edits && (clusters ? (this.#k ?? k) > 1 && !this.#stability : tree && !tree.support);
    return {
      data, strings: data?.kind === "strings", split, tree, clusters, units: this.#units, map, heatmap, unresampled, duplicates,
      own: this.#isOwnCut, recut: !this.#isOwnCut, editable: clusters && !duplicates, several: (this.#k ?? k) > 1, changes: changes && !edits, moves,
    };
  }

  /** The job's request, with the cut that is shown. */
  #request(k = this.#k, changes = {}) {
    return varied(this.#job, { ...(k !== this.#ownK && { cut: { k } }), ...changes });
  }

  /** Of a sweep, only the variant that is shown is fitted again. */
  get #ofVariant() {
    return this.#job.result.sweep && { method: { ...this.#job.request.method, ...this.#outcome.parameters }, sweep: null, select_by: null };
  }

  #showJob() {
    const job = this.#job, tree = this.#tree, { n } = job.result;
    const threshold = this.#outcome.chosen || job.request.edits ? undefined : this.#method.gini_threshold;
    const isShown = ({ message }) => this.#dataset?.warnings.some((warning) => warning.message === message);
    byId("empty").hidden = true;
    byId("result").hidden = false;
    byId("reason").textContent = plain(this.#outcome.chosen?.reason ?? "");
    byId("timing").textContent = describeTiming(job.result);
    byId("warnings").replaceChildren(...warningItems(job.warnings.filter((warning) => !isShown(warning) && !(this.#outcome.structure && isAboutStructure(warning)))));
    byId("details").checked = n <= MOST_ROWS_UNASKED && !this.#outcome.duplicates;
    byId("threshold-field").hidden = threshold === undefined;
    byId("threshold").value = byId("threshold-value").value = threshold ?? 0;
    byId("k").max = tree?.leaves;
    byId("names-field").hidden = !tree?.names || tree.leaves <= MOST_NAMED_LEAVES;
    byId("names").checked = Boolean(tree?.names) && (tree.leaves <= MOST_NAMED_LEAVES || Boolean(job.result.embedding));
    byId("tree-panel").classList.toggle("titled", Boolean(tree?.hasGroups));
    byId("embedding").textContent = describeEmbedding(job.result.embedding);
    byId("tree-panel").style.setProperty("--leaves", tree?.leaves);
    if (tree) byId("spacing").value = fittingSpacing(tree, this.#k);
    byId("spacing").hidden = !tree?.hasScale;
    byId("tree-note").textContent = [
      "Drag the line to cut.",
      tree?.leaves < n && `Its ${tree.leaves} leaves are groups of rows.`,
      !tree?.hasScale && "The branches show the order of the merges, and their lengths are no distances.",
      tree?.support && "A number at a branch is the percentage of resampled fits that have a branch of just those rows.",
    ].filter(Boolean).join(" ");
    showSweep(job, this.#variant, reporting("result-error", (variant) => this.show(job, this.#dataset, { variant })));
    showLevels(this.#outcome, (k) => (tree && k <= tree.leaves ? this.#cutAt(k) : this.#submit(this.#request(k))));
    showPreparation(job.result.preparation);
    showChoice(this.#outcome);
    showWeights([]);
    showChanges(job);
    showHistory(job);
    this.#keeping.show(job);
    this.#comparison.show(job);
    this.#next.use(this.#dataset);
    this.#map.show(this.#cut, this.#parts.map ? this.#dataset : null, this.#sample);
    this.#heatMap.useDataset(this.#dataset);
  }

  #cutAt(wanted) {
    const k = Math.max(1, Math.min(this.#tree.leaves, wanted));
    if (k === this.#k) return;
    this.#k = k;
    this.#showCut();
  }

  #showCut() {
    const parts = this.#parts, { n } = this.#job.result;
    for (const node of document.querySelectorAll("[data-needs]")) {
      node.hidden = !node.dataset.needs.split(" ").every((part) => parts[part]);
    }
    this.#selected = null;
    this.#editor.close();
    this.#mover.reset(parts.editable && parts.several);
    const byNumber = this.#draw().sizes, sizes = byNumber?.filter(Boolean);
    const found = sizes ? counted(sizes.length, "cluster") : "A tree";
    const method = this.#outcome.chosen ? inWords(this.#method.name) : this.#method.name;
    byId("headline").textContent = parts.split ? `${found} of ${counted(n, "row")}, ${this.#job.request.edits ? "edited" : `by ${method}`}` : `One cluster of ${counted(n, "row")}`;
    if (parts.duplicates) byId("headline").textContent = describeDuplicates(parts.duplicates, n, this.#job.request.cut.height);
    showVerdict(this.#outcome, this.#isOwnCut, this.#job.warnings.find(isAboutStructure));
    byId("stability").textContent = this.#stability?.length ? describeStability(this.#stability, this.#job.request.resamples) : "";
    this.#checks.show(null);
    byId("k").value = this.#k ?? "";
    byId("copied").hidden = true;
    markLevel(sizes?.length);
    if (parts.duplicates) showGroups({ clusters: [] });
    else this.#showSizes(byNumber ?? []);
    byId("settle").textContent = `Use ${sizes?.length === 1 ? "this cluster" : `these ${sizes?.length} clusters`}`;
    showScores(this.#outcome, this.#job.request.edits ? null : this.#dataset && this.#k, () => this.#submit({ ...this.#request(), scores: quickScores(this.#dataset) }));
    this.#predictions.use(this.#cut);
    this.#describe(false);
    clearTimeout(this.#pendingDetails);
    this.#pendingDetails = setTimeout(() => this.#showDetails(sizes), SETTLE_MILLISECONDS);
  }

  /** What needs all of the data, and so the service. It waits until the cut has stopped moving. */
  #showDetails(sizes) {
    const { data, clusters, heatmap, duplicates } = this.#parts;
    this.#writeLink();
    this.#describe(data && clusters);
    this.#rows.show(data && clusters ? this.#cut : null, this.#selected);
    this.#checks.show(data && clusters && !duplicates ? this.#cut : null, this.#job.result.n, sizes);
    this.#heatMap.show(heatmap ? this.#cut : null);
  }

  #describe = reporting("result-error", latest(async (signal, isWanted) => {
    if (!isWanted) return;
    const { path, query } = this.#cut;
    if (this.#duplicates) {
      showGroups(await call(`${path}/clusters`, { query: { ...query, limit: MOST_GROUPS }, signal }), (label) => this.#choose(label));
      return;
    }
    const { clusters, columns } = await call(`${path}/clusters`, { query, signal });
    this.#showCards(clusters);
    showWeights(clusters, columns);
    this.#map.turnTo(clusters);
  }));

  /** Cards with what is known without the data. A cluster that is gone has the size 0. */
  #showSizes(sizes) {
    const titles = this.#isOwnCut ? this.#job.titles : {};
    this.#showCards(sizes.map((size, label) => ({ label, size, title: titles[label], stability: this.#stability?.[label] })).filter(({ size }) => size));
  }

  #showCards(clusters) {
    const onEdit = this.#dataset || this.#isOwnCut ? (cluster) => this.#editor.toggle(cluster) : null;
    const options = { onChoose: (label) => this.#choose(label), onEdit, changes: this.#isOwnCut ? this.#outcome.changes : null };
    setTitles(clusters);
    this.#editor.keepOver(() => showCards(clusters, this.#job.result.n, options));
    this.#mover.show();
    markCard(this.#selected);
  }

  #choose(label) {
    this.#select(label === this.#selected ? null : label);
    if (this.#selected !== null) byId("rows-title").focus();
  }

  #select(label) {
    if (label === this.#selected || !this.#parts.clusters) return;
    this.#selected = label;
    markCard(label);
    this.#draw();
    if (this.#dataset) this.#rows.show(this.#cut, label);
  }

  #draw() {
    if (byId("result").hidden) return null;
    const sample = this.#sample;
    const cut = this.#k ? this.#tree.cut(this.#k) : { labels: sample.labels, sizes: this.#outcome.sizes };
    if (this.#parts.tree) this.#dendrogram.draw(this.#tree, this.#k, cut.nodeLabels, byId("spacing").value, byId("names").checked);
    this.#map.colour(cut.labels ?? sample.rows.map(() => -1), this.#selected);
    if (this.#units) this.#drawUnits(cut.nodeLabels);
    return cut;
  }

  #drawUnits(nodeLabels) {
    const { leaves, labels: own } = this.#units;
    const labels = leaves.map((leaf, unit) => (nodeLabels ? nodeLabels[leaf] : own?.[unit]) ?? -1);
    drawUnits(this.#units, labels, { selected: this.#selected, onSelect: (label) => this.#select(label) });
  }

  #writeLink() {
    writeLink({ job: this.#job.id, k: this.#cut.query.k, variant: this.#job.result.sweep ? this.#variant : null });
  }

  async #checkStability() {
    const button = byId("check-stability");
    Object.assign(button, { disabled: true, textContent: "Checking stability…" });
    await this.#submit({ ...this.#request(), ...this.#ofVariant, resamples: resamplesFor(this.#job.result.n) });
    Object.assign(button, { disabled: false, textContent: "Check stability" });
  }

  #tryThreshold(gini_threshold) {
    const cut = this.#k ? { k: this.#k } : this.#job.request.cut;
    this.#submit({ ...this.#request(), method: { ...this.#method, gini_threshold }, cut, sweep: null, select_by: null, resamples: 0 });
  }
}

/** To a job that clustered the prose of a table, its dataset is one of strings. */
function seenBy({ result }, dataset) {
  return dataset && result.embedding ? { ...dataset, kind: "strings", d: null, columns: null } : dataset;
}

function describeEmbedding(embedding) {
  if (!embedding) return "";
  const { model, revision } = embedding;
  return model ? `Texts are compared by their meaning, with the model ${model} (revision ${revision.slice(0, 7)}).` : "Texts are compared by the words that they share (TF-IDF).";
}

function describeTiming({ mst, graph, timings }) {
  const duration = (seconds) => (seconds < 1 ? `${Math.max(1, Math.round(1000 * seconds))} ms` : `${seconds.toFixed(1)} s`);
  const total = duration(timings.total);
  if (!mst && !graph) return `Took ${total}.`;
  const [name, finding] = mst ? ["spanning tree", timings.mst] : ["neighbour graph", timings.graph];
  return (mst ?? graph).cache === "hit"
    ? `Reused the cached ${name}, and took ${total}.`
    : `Took ${total}, of which ${duration(finding)} for the ${name}. It is now cached.`;
}
