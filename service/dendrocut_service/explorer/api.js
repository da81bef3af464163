// The public API, with the key of this tab. Paths are relative, so a proxy may add a prefix.

export const keyNeeded = new EventTarget();

export const setKey = (key) => sessionStorage.setItem("key", key);

export const hasKey = () => sessionStorage.getItem("key") !== null;

export function address(path, query = {}) {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    for (const each of [value ?? ""].flat()) if (each !== "") url.searchParams.append(name, each);
  }
  return url;
}

async function send(path, { query, headers, ...options } = {}) {
  const key = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem("key")}` } : {};
  const response = await fetch(address(path, query), { ...options, headers: { ...key, ...headers } })
    .catch((error) => {
      throw error.name === "AbortError" ? error : new Error("The service cannot be reached.");
    });
  if (response.ok) return response;
  if (response.status === 401) {
    keyNeeded.dispatchEvent(new Event("ask"));
    throw new Error("Enter a valid API key first.");
  }
  const problem = await response.json().catch(() => ({}));
  throw refusal({ detail: `The service answered ${response.status}.`, status: response.status, ...problem });
}

/** A problem, or a failed job's error, as an Error that keeps its fixes. */
export const refusal = ({ detail, status, fixes }) => Object.assign(new Error(detail), { status, fixes });

export const call = async (path, options) => (await send(path, options)).json();

export const patchJob = (id, patch) => call(`jobs/${id}`, { method: "PATCH", body: JSON.stringify(patch) });

export const fetchFile = async (path, options) => (await send(path, options)).blob();

export function save(blob, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

/** Gives each call a signal that is aborted by the next, so that only the latest answer counts. */
export function latest(action) {
  let controller;
  return (...parameters) => {
    controller?.abort();
    controller = new AbortController();
    return action(controller.signal, ...parameters);
  };
}

export function curlCommand(request, query) {
  const quoted = (text) => `'${String(text).replaceAll("'", "'\\''")}'`;
  const key = hasKey() ? ' -H "Authorization: Bearer $DENDROCUT_API_KEY"' : "";
  return [
    `curl ${quoted(address("jobs", query))}${key}`,
    "-H 'Content-Type: application/json' -H 'Prefer: wait=60'",
    `-d ${quoted(JSON.stringify(request, (_, value) => value ?? undefined))}`,
  ].join(" \\\n  ");
}
