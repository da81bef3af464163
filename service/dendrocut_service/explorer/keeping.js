// A job's name, whether it is kept, and the list of the kept jobs.

import { call, latest } from "./api.js";
import { byId, counted, html, onSubmit } from "./dom.js";
import { reporting } from "./messages.js";
import { fileTitle } from "./upload.js";

const MOST_LISTED = 1000;

export const day = (time) => new Date(time).toLocaleDateString("en-GB", { dateStyle: "medium" });

export const jobName = ({ name, request }) => name ?? `Unnamed, by ${request.method.name}`;

export const jobFacts = ({ result: { k, n }, created_at }) =>
  `${k === null ? "a tree" : counted(k, "cluster")} of ${counted(n, "row")}, ${day(created_at)}`;

export const jobLink = ({ id }, words) => html("a", { href: `#job=${id}` }, words);

/** Those that succeeded and suit the query, newest first. A page of a filtered list may be short. */
export async function listJobs(query, most, signal) {
  const found = [];
  for (let cursor; cursor !== null && found.length < most; ) {
    const page = await call("jobs", { query: { ...query, status: "succeeded", limit: most, cursor }, signal });
    found.push(...page.items);
    cursor = page.next_cursor;
  }
  return found;
}

/** A job that another goes on from under the same name is an earlier step, which that one's history has. */
export const showKept = reporting("job-error", latest(async (signal) => {
  const kept = await listJobs({ keep: true }, MOST_LISTED, signal);
  const latestSteps = kept.filter(({ id, name }) => !kept.some((later) => later.follows === id && later.name === name));
  byId("kept").hidden = !kept.length;
  byId("kept-jobs").replaceChildren(...latestSteps.map((job) => html("li", {}, jobLink(job, jobName(job)), html("p", { class: "note" }, jobFacts(job)))));
}));

export class Keeping {
  #job;

  constructor(actions) {
    const update = reporting("keeping-error", (patch) => actions.update(patch).catch((error) => {
      byId("keep").checked = this.#job.keep;
      throw error;
    }));
    const typed = () => byId("job-name").value.trim() || null;
    byId("job-name").onchange = () => update({ name: typed() });
    // Enter has changed the field, and so saved it.
    onSubmit("naming", () => {});
    byId("keep").onchange = ({ target }) => update({ keep: target.checked, name: typed() ?? (target.checked ? fileTitle() : null) });
  }

  show(job) {
    const isSameJob = job.id === this.#job?.id;
    if (job.keep || (isSameJob && this.#job.keep)) showKept();
    if (!isSameJob) byId("keeping-error").replaceChildren();
    if (!isSameJob || job.name !== this.#job.name) byId("job-name").value = job.name ?? "";
    if (!isSameJob || job.keep !== this.#job.keep) byId("keep").checked = job.keep;
    this.#job = job;
    byId("expiry").textContent = job.keep ? "Kept, with its data." : job.expires_at ? `Expires on ${day(job.expires_at)}.` : "";
    document.title = job.name ? `${job.name} · dendrocut` : "dendrocut";
  }
}
