// The page's address, which names a job, its variant and its cut.

export function readLink() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const matching = (name, pattern) => fields.get(name)?.match(pattern)?.[0];
  const [k, variant] = ["k", "variant"].map((name) => matching(name, /^\d+$/)).map((text) => text && Number(text));
  return { job: matching("job", /^\w+$/), k, variant };
}

export function writeLink(fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== null);
  history.replaceState(null, "", `#${new URLSearchParams(given)}`);
}
