// Requests that come of a job: the same again, a variation, and an edit.

/** The request that gave the job. */
export function repeated({ dataset, follows, name, request: { timeout, ...request } }) {
  return request.edits ? { follows, name, edits: request.edits } : { dataset, ...request };
}

/** The job's rows, clustered again with `changes`. Numbers and titles that a user has built on go on. */
export function varied(job, changes) {
  const isBuiltOn = job.follows || job.keep || Object.keys(job.titles).length;
  return isBuiltOn && job.result.k ? { follows: job.id, name: job.name, cut: job.request.cut, ...changes } : { ...repeated(job), ...changes };
}

export const edited = (job, edits) => ({ follows: job.id, name: job.name, edits });
