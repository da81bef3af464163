// The page's flow: a key if needed, a dataset, a job and its result. The URL names the job.

import { call, hasKey, keyNeeded, latest, refusal, setKey } from "./api.js";
import { byId, onSubmit } from "./dom.js";
import { JobForm } from "./form.js";
import { showKept } from "./keeping.js";
import { readLink, writeLink } from "./link.js";
import { handleFixes, reporting } from "./messages.js";
import { repeated, varied } from "./requests.js";
import { ResultView } from "./result.js";
import { forgetFile, hasFile, offerUpload, showDataset } from "./upload.js";

const STAGES = {
  queued: "Waiting for a worker",
  loading: "Loading the data",
  embedding: "Embedding the texts (a model that is new here is downloaded first)",
  mst: "Finding the spanning tree",
  graph: "Finding the neighbour graph",
  merging: "Merging clusters",
  cutting: "Cutting the tree",
  scoring: "Scoring",
  storing: "Storing the result",
};
const WAIT = { query: { include: "none" }, headers: { Prefer: "wait=1" } };

let form = null;
let dataset = null;
/** The latest that was sent or opened, which a fix changes. */
let request = null;

const isPending = (job) => job.status === "queued" || job.status === "running";

function useDataset(chosen) {
  dataset = chosen;
  form?.setDataset(chosen);
}

function showProgress(job) {
  byId("progress").hidden = byId("cancel").hidden = !job;
  byId("stage").textContent = job ? `${STAGES[job.progress.stage] ?? "Working"}…` : "";
  if (!job) return;
  byId("progress").value = job.progress.fraction;
  byId("cancel").onclick = reporting("job-error", () => call(`jobs/${job.id}/cancel`, { method: "POST" }));
}

/** Takes the job that `begin` gives to its end, shows it and returns it. Without one, clears the view. */
const watch = latest(async (signal, begin, cut = {}) => {
  showProgress(null);
  form?.markFault("");
  byId("kept").open = !begin && !hasFile();
  if (!begin) return view.hide();
  view.stopLoading();
  try {
    const shown = readLink().job;
    let job = await begin(signal);
    if (readLink().job !== job.id) history.pushState(null, "", `#job=${job.id}`);
    while (isPending(job)) {
      showProgress(job);
      job = await call(`jobs/${job.id}`, { ...WAIT, signal });
    }
    showProgress(null);
    if (job.status === "succeeded") {
      if (job.follows) await adopt(job, signal);
      await view.show(job, dataset, cut);
      return job;
    }
    // A step that came to nothing leaves the user where it began.
    if (job.follows && job.follows === shown) writeLink({ job: shown });
    else view.hide();
    if (job.error) throw refusal(job.error);
  } catch (error) {
    if (!signal.aborted) {
      showProgress(null);
      form?.markFault(error.message);
    }
    throw error;
  }
  byId("stage").textContent = "Canceled.";
  throw new DOMException("Canceled.", "AbortError");
});

const watchAndReport = reporting("job-error", watch);

/** Turns the form and the data to those of a job that they did not make. */
async function adopt(job, signal) {
  const rows = await call(`explorer/jobs/${job.id}/dataset`, { signal }).catch(() => null);
  signal.throwIfAborted();
  if (!rows?.is_stored || rows.id !== dataset?.id || dataset.owner) {
    useDataset(rows && { ...rows, owner: rows.is_stored ? null : job.id });
    forgetFile();
    if (rows) showDataset(rows, (rows.is_stored && rows.name) || "The job’s data");
    else byId("dataset").replaceChildren("This job’s data has been deleted, so only its result is shown.");
  }
  request = job.result ? varied(job, {}) : repeated(job);
  form.fill(job.request);
}

const post = (wanted) => (signal) => call("jobs", { method: "POST", body: JSON.stringify(wanted), query: WAIT.query, signal });

function submit(wanted) {
  request = wanted;
  return watchAndReport(post(wanted));
}

/** For a request that did not come from the form. One that follows a job may leave its method to that. */
function fillAndSubmit(wanted) {
  if (!wanted.follows) form.fill(wanted);
  return submit(wanted);
}

function openLinkedJob() {
  const { job: id, ...cut } = readLink();
  const open = async (signal) => {
    const job = await call(`jobs/${id}`, { query: WAIT.query, signal });
    await adopt(job, signal);
    return job;
  };
  return watchAndReport(id && open, cut);
}

function clusterUpload(uploaded, jobFields) {
  useDataset(uploaded);
  if (location.hash) history.pushState(null, "", location.pathname);
  if (!uploaded || !form) return watchAndReport(null);
  return fillAndSubmit({ ...form.request(), ...jobFields });
}

const start = reporting("job-error", async () => {
  form = new JobForm(await call("methods"));
  form.setDataset(dataset);
  byId("key-form").hidden = true;
  showKept();
  await (dataset ? clusterUpload(dataset) : openLinkedJob());
});

const view = new ResultView(fillAndSubmit, (wanted) => watch(post(wanted)));
const readWith = offerUpload(() => form?.reset(), clusterUpload);
const needsFile = (fix) => Object.keys(fix.read ?? {}).length > 0;
handleFixes({
  canApply: (fix) => !needsFile(fix) || hasFile(),
  apply: (fix) => (needsFile(fix) ? readWith(fix) : fillAndSubmit({ ...request, ...fix.job })),
});
keyNeeded.addEventListener("ask", () => {
  byId("key-form").hidden = false;
  byId("key-error").textContent = hasKey() ? "The service does not know this key." : "";
  byId("key").focus();
});
onSubmit("key-form", () => {
  setKey(byId("key").value.trim());
  start();
});
// Rows that only a job holds are reached by following it.
onSubmit("job-form", () => dataset && submit({ ...form.request(), ...(dataset.owner && { dataset: null, follows: dataset.owner }) }));
addEventListener("popstate", openLinkedJob);
start();
