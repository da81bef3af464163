// The chain of jobs that led to the one that is shown, those that go on from it, and the way back.

import { call, latest, patchJob } from "./api.js";
import { byId, counted, html, inARow } from "./dom.js";
import { jobFacts, jobLink, jobName, listJobs, showKept } from "./keeping.js";
import { reporting } from "./messages.js";

const MOST_STEPS = 30, MOST_EDITS_SAID = 3;

/** It has the rows of the job that it follows, as an edited one has. */
const hasSameRows = (job, earlier) => Boolean(job.request.edits) || (job.dataset === earlier?.dataset && !job.request.append);

function editInWords({ merge, split, k, move, to, cut }) {
  if (cut) return `Cut the tree into ${counted(cut, "cluster")}`;
  if (merge) return `Merged ${inARow(merge.toSorted((a, b) => a - b))}`;
  return move ? `Moved ${counted(move.length, "row")} to ${to < 0 ? "noise" : to}` : `Split ${split} in ${k}`;
}

function stepInWords(job, earlier) {
  const { edits, append } = job.request;
  if (edits) return edits.length > MOST_EDITS_SAID ? `Made ${edits.length} edits` : edits.map(editInWords).join(". ");
  if (!job.follows) return jobName(job);
  if (hasSameRows(job, earlier)) return "Clustered the same rows again";
  return `${append ? "Added" : "Went on with"} ${job.name ?? "new rows"}`;
}

const getJob = (id, signal) => call(`jobs/${id}`, { query: { include: "none" }, signal });

/** What was done since, and does not depend on the step, goes back with the user. The step is left to expire. */
async function undo(job) {
  const earlier = await getJob(job.follows), patch = job.keep ? { keep: true } : {};
  if (hasSameRows(job, earlier)) {
    const untouched = (job.result.changes ?? []).filter(({ change }) => change === "kept");
    const renamed = untouched.map(({ cluster }) => [cluster, job.titles[cluster] ?? null]).filter(([cluster, title]) => title !== (earlier.titles[cluster] ?? null));
    Object.assign(patch, { name: job.name ?? earlier.name, titles: Object.fromEntries(renamed) });
  }
  await patchJob(earlier.id, patch);
  if (job.keep) await patchJob(job.id, { keep: false }).then(showKept);
  location.hash = `job=${earlier.id}`;
  byId("headline").focus();
}

export const showHistory = reporting("keeping-error", latest(async (signal, job) => {
  byId("last-step").hidden = true;
  byId("history").hidden = !job.follows;
  const chain = [job];
  while (chain[0].follows && chain.length < MOST_STEPS) {
    const earlier = await getJob(chain[0].follows, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
    if (!earlier) break;
    chain.unshift(earlier);
  }
  const later = await listJobs({ follows: job.id }, MOST_STEPS, signal);
  const item = (each, earlier, lead = "") => {
    const words = lead + stepInWords(each, earlier);
    return html("li", { "aria-current": each === job ? "step" : undefined },
      each === job ? html("strong", {}, words) : jobLink(each, words), " ", html("span", { class: "note" }, `(${jobFacts(each)})`));
  };
  byId("steps").replaceChildren(...chain.map((each, at) => item(each, chain[at - 1])), ...later.toReversed().map((each) => item(each, job, "Later: ")));
  byId("steps-note").textContent = !chain[0].follows ? "" : chain.length < MOST_STEPS ? "The steps before these have expired or were deleted." : "The first of these leads to earlier steps.";
  byId("history").hidden = !job.follows && !later.length;
  byId("last-step").hidden = chain.length < 2;
  byId("last-step-words").textContent = `${stepInWords(job, chain.at(-2))}.`;
  byId("undo").onclick = reporting("keeping-error", async () => undo(await getJob(job.id)));
}));
