// The page's flow: a key if needed, a dataset, a job and its result. The URL names the job.

import { call, hasKey, keyNeeded, latest, refusal, setKey } from "./api.js";
import { byId } from "./dom.js";
import { JobForm } from "./form.js";
import { readLink } from "./link.js";
import { handleFixes, reporting } from "./messages.js";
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

/** Takes the job that `begin` gives to its end, and shows it. Without one, clears the view. */
const follow = reporting("job-error", latest(async (signal, begin, cut = {}) => {
  showProgress(null);
  form?.markFault("");
  if (!begin) return view.hide();
  view.stopLoading();
  try {
    let job = await begin(signal);
    if (readLink().job !== job.id) history.pushState(null, "", `#job=${job.id}`);
    while (isPending(job)) {
      showProgress(job);
      job = await call(`jobs/${job.id}`, { ...WAIT, signal });
    }
    showProgress(null);
    if (job.status === "succeeded") return await view.show(job, dataset, cut);
    view.hide();
    if (job.error) throw refusal(job.error);
    byId("stage").textContent = "Canceled.";
  } catch (error) {
    if (!signal.aborted) {
      showProgress(null);
      form?.markFault(error.message);
    }
    throw error;
  }
}));

async function adoptDataset(id, signal) {
  const stored = await call(`datasets/${id}`, { signal }).catch(() => null);
  signal.throwIfAborted();
  useDataset(stored);
  forgetFile();
  if (stored) showDataset(stored);
  else byId("dataset").replaceChildren("This job’s data has been deleted, so only its result is shown.");
}

function submit(wanted) {
  request = wanted;
  return follow((signal) => call("jobs", { method: "POST", body: JSON.stringify(wanted), query: WAIT.query, signal }));
}

/** For a request that did not come from the form. */
function fillAndSubmit(wanted) {
  form.fill(wanted);
  return submit(wanted);
}

function openLinkedJob() {
  const { job: id, ...cut } = readLink();
  const open = async (signal) => {
    const job = await call(`jobs/${id}`, { query: WAIT.query, signal });
    if (job.dataset !== dataset?.id) await adoptDataset(job.dataset, signal);
    request = { dataset: job.dataset, ...job.request };
    form.fill(request);
    return job;
  };
  return follow(id && open, cut);
}

function clusterUpload(uploaded, jobFields) {
  useDataset(uploaded);
  if (location.hash) history.pushState(null, "", location.pathname);
  if (!uploaded || !form) return follow(null);
  return fillAndSubmit({ ...form.request(), ...jobFields });
}

const start = reporting("job-error", async () => {
  form = new JobForm(await call("methods"));
  form.setDataset(dataset);
  byId("key-form").hidden = true;
  await (dataset ? clusterUpload(dataset) : openLinkedJob());
});

const view = new ResultView(fillAndSubmit);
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
byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  start();
};
byId("job-form").onsubmit = (event) => {
  event.preventDefault();
  if (dataset) submit(form.request());
};
addEventListener("popstate", openLinkedJob);
start();
