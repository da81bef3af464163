// The page's flow: a key if needed, a dataset, a job and its result. The URL names the job.

import { call, hasKey, keyNeeded, latest, setKey } from "./api.js";
import { byId, reporting } from "./dom.js";
import { JobForm } from "./form.js";
import { ResultView } from "./result.js";
import { offerUpload, showDataset } from "./upload.js";

const STAGES = {
  queued: "Waiting for a worker",
  loading: "Loading the data",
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
const follow = reporting("job-error", latest(async (signal, begin) => {
  showProgress(null);
  form?.markFault("");
  if (!begin) return view.hide();
  try {
    let job = await begin(signal);
    if (location.hash !== `#job=${job.id}`) history.pushState(null, "", `#job=${job.id}`);
    if (job.dataset !== dataset?.id) await adoptDataset(job.dataset, signal);
    form.fill(job.request);
    while (isPending(job)) {
      showProgress(job);
      job = await call(`jobs/${job.id}`, { ...WAIT, signal });
    }
    showProgress(null);
    if (job.status === "succeeded") return await view.show(job, dataset);
    view.hide();
    if (job.error) throw new Error(job.error.detail);
    byId("stage").textContent = "Canceled.";
  } catch (error) {
    if (!signal.aborted) {
      showProgress(null);
      form.markFault(error.message);
    }
    throw error;
  }
}));

async function adoptDataset(id, signal) {
  const stored = await call(`datasets/${id}`, { signal }).catch(() => null);
  signal.throwIfAborted();
  useDataset(stored);
  if (stored) showDataset(stored);
  else byId("dataset").replaceChildren("This job’s data has been deleted, so only its result is shown.");
}

const submit = (request) =>
  follow((signal) => call("jobs", { method: "POST", body: JSON.stringify(request), query: WAIT.query, signal }));

function openLinkedJob() {
  const id = location.hash.match(/^#job=(\w+)$/)?.[1];
  return follow(id && ((signal) => call(`jobs/${id}`, { query: WAIT.query, signal })));
}

const start = reporting("job-error", async () => {
  form = new JobForm(await call("methods"));
  form.setDataset(dataset);
  byId("key-form").hidden = true;
  await openLinkedJob();
});

const view = new ResultView(submit);
offerUpload((uploaded) => {
  useDataset(uploaded);
  if (location.hash) history.pushState(null, "", location.pathname);
  follow(null);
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
