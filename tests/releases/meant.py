"""Where today differs from a release on purpose. CHANGELOG.md tells users of each."""

import re

CORRECTED = {"1329e13", "fbbe427"}
"""The releases whose answers the functions below correct. Later ones hold as they are."""

SURFACE = {
    # `containers` says the same.
    "Reading.gzip is gone",
    # A result always says what was done to its columns, however old it is.
    "Result.scale no longer takes other values",
    "Result.scale type was 'null' and is 'string'",
    # The default method is `auto`, whose scale and search a generated client must not override.
    "JobRequest.scale default was 'none' and is None",
    "JobRequest.search default was 'exact' and is None",
    "JobSpec.scale default was 'none' and is None",
    "JobSpec.search default was 'exact' and is None",
    "flags.cluster.--scale default was 'none' and is None",
    # What is left out is inherited by a job that follows another, and is otherwise as before.
    "JobRequest.seed default was 0 and is None",
    "JobSpec.seed default was 0 and is None",
    "client.Client.cluster.method default was 'auto' and is None",
    "flags.cluster.--method default was 'genie' and is None",
    "flags.cluster.argument 0 nargs was None and is '?'",
    "library.cluster.method default was 'auto' and is None",
    "library.cluster.seed default was 0 and is None",
    # They take job ids too, and Java's generator cannot spell that choice of types.
    *(
        f"CompareRequest.{name} type was {kind!r} and is None"
        for name in "ab"
        for kind in ("array", "null")
    ),
    # Gaps are kept for the jobs that can take them.
    "POST /datasets.query missing default was 'error' and is 'keep'",
    "POST /datasets.json.query missing default was 'error' and is 'keep'",
    "library.cluster.missing default was 'error' and is 'keep'",
    # The client's own helpers, which no page of the docs named.
    "client.Caveat.all_of is gone",
    "client.Fix.merged is gone",
}


def corrected(question, released, jobs):
    """The answer that is right today. `jobs` has the released answer about each job, by its URL."""
    job = jobs.get("/".join(question["url"].split("/")[:3]))
    if job and "height=" in question["url"] and _has_only_an_order(job):
        return {"status": 422, "media_type": "application/problem+json"}
    if question["url"].startswith("/datasets?columns=spend%2Cweight%2Cplan%2Cjoined"):
        # The stored dataset does not know that one of its columns holds dates, so this is another.
        kept = {name: released["body"][name] for name in ("kind", "n", "d", "columns", "preview")}
        return released | {"status": 201, "body": kept}
    if clusters := _clusters_of(question, released):
        return released | {"body": released["body"] | {"clusters": list(map(_reworded, clusters))}}
    return _without_gzip(released)


def align_profiles(question, right, today):
    """A profile now lacks what chance would give, and has the dates that were not clustered.

    The traits that it keeps are the released ones, in their order.
    """
    pairs = zip(_clusters_of(question, right), _clusters_of(question, today), strict=False)
    for before, now in pairs:
        if "profile" not in before:
            continue
        if all(trait["column"] != "joined" for trait in before["profile"]):
            now["profile"] = [trait for trait in now["profile"] if trait["column"] != "joined"]
        kept = set(map(_subject, now["profile"]))
        before["profile"] = [trait for trait in before["profile"] if _subject(trait) in kept]


def align_leaves(question, right, today):
    """A leaf that stands for several rows has a title before their count, and not its number."""
    if "/dendrogram" not in question["url"] or "body" not in right:
        return
    right["body"], today["body"] = _untitled(right["body"]), _untitled(today.get("body"))
    if isinstance(right["body"], dict) and right["body"].get("names", ...) is None:
        names = today["body"]["names"] or ()
        if any(name.endswith(" rows") for name in names):
            today["body"]["names"] = None


def _untitled(value):
    if isinstance(value, list):
        return list(map(_untitled, value))
    if isinstance(value, dict):
        return {name: _untitled(each) for name, each in value.items()}
    return (
        re.sub(r"^.* \((?:cluster \d+, )?(\d+ rows)\)'?$", r"\1", value)
        if isinstance(value, str)
        else value
    )


def _subject(trait):
    return trait["column"], trait.get("value")


def _clusters_of(question, answer):
    is_asked = question["url"].partition("?")[0].endswith("/clusters") and answer["status"] == 200
    return answer["body"]["clusters"] if is_asked else []


def _reworded(cluster):
    """Titles are chosen anew, and data with gaps now has centres."""
    changed = {"title"} if cluster["center"] else {"title", "center"}
    return {name: value for name, value in cluster.items() if name not in changed}


def _without_gzip(value):
    """What a reading's `gzip` said is now in its `containers`."""
    if isinstance(value, list):
        return list(map(_without_gzip, value))
    if not isinstance(value, dict):
        return value
    today = {name: _without_gzip(each) for name, each in value.items() if name != "gzip"}
    return {"containers": ["gzip"]} | today if value.get("gzip") else today


def _has_only_an_order(job):
    name, chosen = job["request"]["method"]["name"], (job["result"] or {}).get("chosen")
    return name == "spectral" or (name == "auto" and chosen["method"]["name"] != "ward")
