// The job that is shown beside another: how alike they are, and the rows that their clusters share.

import { call, latest } from "./api.js";
import { byId, count, counted, html, note, option, shaded, table } from "./dom.js";
import { jobFacts, jobName, listJobs } from "./keeping.js";
import { reporting, warningItems } from "./messages.js";
import { clusterName } from "./palette.js";

const MOST_JOBS = 100, MOST_CLUSTERS = 30;

/** One side's clusters with their titles and sizes, the largest if there are too many. */
function clustersOf(overlaps, side) {
  const found = new Map();
  for (const each of overlaps) found.set(each[side], { label: each[side], title: each[`${side}_title`], size: (found.get(each[side])?.size ?? 0) + each.size });
  return [...found.values()].sort((a, b) => b.size - a.size).slice(0, MOST_CLUSTERS).sort((a, b) => a.label - b.label);
}

function overlapTable(overlaps) {
  const [down, across] = ["a", "b"].map((side) => clustersOf(overlaps, side));
  const shared = new Map(overlaps.map((each) => [`${each.a} ${each.b}`, each]));
  const name = ({ label, title }) => html("span", { title: title ?? undefined }, clusterName(label), title ? ` · ${title}` : null);
  const cell = (overlap) => (overlap ? shaded(count(overlap.size), overlap.a_share) : "");
  const rows = down.map((one) => [name(one), ...across.map((other) => cell(shared.get(`${one.label} ${other.label}`)))]);
  const isWhole = ["a", "b"].every((side) => new Set(overlaps.map((each) => each[side])).size <= MOST_CLUSTERS);
  return [table(["This one ↓  The other →", ...across.map(name)], rows), note(isWhole ? "" : `These are the ${MOST_CLUSTERS} largest clusters of each.`)];
}

export class Comparison {
  #job;

  constructor() {
    byId("compare").ontoggle = () => this.#offer();
    byId("other-job").onchange = ({ target }) => this.#compare(target.value);
  }

  show(job) {
    this.#job = job;
    this.#compare(null);
    this.#offer();
  }

  #offer = reporting("compare-error", latest(async (signal) => {
    if (!byId("compare").open) return;
    const lists = await Promise.all([{ keep: true }, { keep: false }].map((query) => listJobs(query, MOST_JOBS, signal)));
    const [kept, others] = lists.map((jobs) => jobs.filter(({ id, result }) => id !== this.#job.id && result.k));
    const group = (label, jobs) => (jobs.length ? [html("optgroup", { label }, jobs.map((job) => option(job.id, `${jobName(job)}: ${jobFacts(job)}`)))] : []);
    byId("other-job").replaceChildren(option("", kept.length + others.length ? "Choose a clustering" : "There is no other yet"), ...group("Kept", kept), ...group("Recent", others));
  }));

  #compare = reporting("compare-error", latest(async (signal, other) => {
    byId("overlaps").replaceChildren();
    if (!other) return;
    const found = await call("compare", { method: "POST", body: JSON.stringify({ a: this.#job.id, b: other }), signal });
    const { paired, matched, only_a, only_b, adjusted_rand } = found;
    byId("overlaps").replaceChildren(
      html("p", {}, `${count(matched)} of the ${counted(paired, "row")} that both have lie in matching clusters. `,
        `The adjusted Rand index is ${adjusted_rand.toFixed(2)}, where 1 means the same clusters and 0 no more than chance.`),
      note(only_a || only_b ? `${count(only_a)} are only in this one, and ${count(only_b)} only in the other.` : ""),
      html("ul", { class: "warnings" }, warningItems(found.warnings ?? [], { canApply: () => false })),
      ...overlapTable(found.overlaps),
    );
  }));
}
