"""What the command says. Users' text is in most of it, and must not steer the terminal."""

import shlex
from collections.abc import Iterator
from typing import Any

_MOST_SIZES_SHOWN = 20
_MOST_CLUSTERS_SHOWN = 50
_LONGEST_EXAMPLE = 100
# Persian, the Indic scripts and emoji are spelt with these.
_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    """On one line, and without control characters."""
    return "".join(
        char if char.isprintable() or char in _JOINERS else " " if char.isspace() else "?"
        for char in text
    )


def explained(message: str, fault: Any, read_flag: str = "--read") -> str:
    """The message of a warning or a problem, and a line for each of its fixes."""
    lines = [message]
    for fix in fault.get("fixes", ()):
        words = [word for option in fix["read"].items() for word in (read_flag, "=".join(option))]
        for field in "method", "metric", "scale":  # The command sets no others.
            if value := fix["job"].get(field):
                words += [f"--{field}", value["name"] if field == "method" else value]
        lines.append(f"  {fix['label']}: {shlex.join(words)}")
    return "\n".join(map(printable, lines))


def job_lines(dataset: Any, job: Any) -> Iterator[str]:
    result = job["result"]
    shape = f"{dataset['n']:,} rows" + (f" of {dataset['d']} columns" if dataset["d"] else "")
    yield f"{job['request']['method']['name']} on {shape}, in {result['timings']['total']:.2f} s"
    if result["sizes"] is None:
        yield "No cut was asked for. Add -k or --height for clusters."
        return
    if result["chosen"]:
        yield result["chosen"]["reason"]
    sizes = " ".join(map(str, result["sizes"][:_MOST_SIZES_SHOWN]))
    more = " …" if result["k"] > _MOST_SIZES_SHOWN else ""
    yield f"{result['k']} clusters, of sizes {sizes}".rstrip() + more
    if noise := result["n"] - sum(result["sizes"]):
        yield f"{noise:,} rows are noise"
    for name, score in result["scores"].items():
        yield f"{name}: {score:.3f}"


def cluster_lines(clusters: list[Any]) -> Iterator[str]:
    """The largest clusters, by label. Those of texts have their keywords and a typical text."""
    largest = sorted(clusters, key=lambda cluster: -cluster["size"])[:_MOST_CLUSTERS_SHOWN]
    yield f"{'cluster':>7} {'size':>10}  title"
    for cluster in sorted(largest, key=lambda cluster: cluster["label"]):
        yield f"{cluster['label']:7} {cluster['size']:10,}  {cluster['title']}"
        if cluster["keywords"]:
            yield f"{'':22}keywords: {', '.join(cluster['keywords'])}"
        if text := next((each["text"] for each in cluster["examples"]), None):
            more = "…" if len(text) > _LONGEST_EXAMPLE else ""
            yield f"{'':22}typical: {text[:_LONGEST_EXAMPLE]}{more}"
    if hidden := len(clusters) - len(largest):
        yield f"{hidden:,} smaller clusters are not shown. --clusters FILE.json has them all."
