// What a user does to the clusters that are shown. Each applies to a job's own clusters, so where the
// tree was cut elsewhere, that cut is first made a job.

import { call, patchJob } from "./api.js";
import { byId } from "./dom.js";
import { edited } from "./requests.js";

export class Actions {
  #view; #run;
  #queue = Promise.resolve();

  /** `run` takes a request to its end, shows the job and returns it. It throws if that fails. */
  constructor(view, run) {
    [this.#view, this.#run] = [view, run];
  }

  settle = () => this.#inTurn([], () => {});

  update = (patch) => this.#inTurn([], (job) => this.#patch(job, patch));

  /** A null title brings back the suggested one. */
  rename = (label, title) => this.#inTurn([label], (job, [number]) => this.#patch(job, { titles: { [number]: title } }));

  merge = (labels) => this.#edit(labels, (merge) => ({ merge }));

  split = (label, k) => this.#edit([label], ([split]) => ({ split, k }));

  move = (rows, label) => this.#edit([label], ([to]) => ({ move: rows, to }));

  follow = (fields) => this.#inTurn([], (job) => this.#busy({ follows: job.id, ...fields }));

  #edit = (labels, editOf) => this.#inTurn(labels, (job, numbers) => this.#busy(edited(job, [editOf(numbers)])));

  async #patch(job, patch) {
    this.#view.update(await patchJob(job.id, patch));
  }

  async #busy(request) {
    byId("clusters").ariaBusy = byId("clusters").inert = true;
    try {
      return await this.#run(request);
    } finally {
      byId("clusters").ariaBusy = byId("clusters").inert = false;
    }
  }

  /**
   * One at a time, since a name is saved by the very click that starts the next action. `act` gets the
   * job, and the numbers that the clusters shown as `labels` have in it.
   */
  #inTurn(labels, act) {
    const asked = this.#view.shown;
    const turn = this.#queue.then(async () => {
      const { job: shown, settling } = this.#view.shown;
      const job = settling ? await this.#busy(settling) : shown;
      return act(job, job.id === asked.job.id ? labels : await numbersIn(job, labels.map(asked.rowOf)));
    });
    this.#queue = turn.catch(() => {});
    return turn;
  }
}

async function numbersIn(job, rows) {
  if (!rows.length) return [];
  const found = await call(`explorer/jobs/${job.id}/rows`, { query: { rows: rows.join() } });
  return found.rows.map(({ cluster }) => cluster);
}
