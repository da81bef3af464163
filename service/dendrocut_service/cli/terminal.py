"""What the command says. Users' text is in most of it, and must not steer the terminal."""

import io
import json
import os
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TextIO

from dendrocut_client import Confidence, Fix

_MOST_SIZES_SHOWN = 20
_MOST_CLUSTERS_SHOWN = 50
_MOST_ROWS_OF_GROUP = 4
_LONGEST_EXAMPLE = 100
_CUT_FLAGS = {"k": "-k", "height": "--height"}
# Persian, the Indic scripts and emoji are spelt with these.
_JOINERS = "\u200c\u200d"

_Flags = dict[tuple[str, ...], str]
"""Values by flag. One that may be repeated, such as `--set`, has the name beside it in its key."""


def printable(text: str) -> str:
    """On one line, and without control characters."""
    return "".join(
        char if char.isprintable() or char in _JOINERS else " " if char.isspace() else "?"
        for char in text
    )


def say(stream: TextIO, lines: Iterable[str]) -> None:
    write(stream, "".join(f"{printable(line)}\n" for line in lines))


def write(stream: TextIO, text: str) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="replace")
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has seen enough, but the files are still to be written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def explained(
    message: str, fixes: Iterable[Fix], request: Mapping[str, Any], read_flag: str = "--read"
) -> str:
    """The message of a warning or a problem, and for each fix the flags to add to the command.

    A later flag overrides an earlier one. Those that a fix undoes without overriding are named.
    """
    lines = [message]
    for fix in fixes:
        added: _Flags = {(read_flag, name): f"{name}={value}" for name, value in fix.read.items()}
        added |= _flags(fix.job)
        replaced = _flags({field: request.get(field) for field in fix.job})
        stale = [" ".join(flag) for flag in replaced if flag not in added]
        label = f"{fix.label} (leave out {', '.join(stale)})" if stale else fix.label
        words = [word for (flag, *_), value in added.items() for word in (flag, value)]
        lines.append(f"  {label}: {shlex.join(words)}" if words else f"  {label}")
    return "\n".join(map(printable, lines))


def _flags(fields: Mapping[str, Any]) -> _Flags:
    """Those that set these fields of a job."""
    flags: _Flags = {}
    for field, value in fields.items():
        if value is None:
            continue
        if field == "method":
            flags |= {("--method",): value["name"]} if "name" in value else {}
            parameters = {name: each for name, each in value.items() if name != "name"}
            flags |= {("--set", n): f"{n}={json.dumps(each)}" for n, each in parameters.items()}
        elif field == "cut":
            flags |= {(_CUT_FLAGS[n],): str(at) for n, at in value.items() if at is not None}
        else:
            flags[f"--{field}",] = str(value)
    return flags


def job_lines(columns: int | None, job: Any) -> Iterator[str]:
    result = job["result"]
    width = len(result["preparation"] or ()) or columns
    shape = f"{result['n']:,} rows" + (f" of {width} columns" if width else "")
    yield f"{job['request']['method']['name']} on {shape}, in {result['timings']['total']:.2f} s"
    if embedding := result.get("embedding"):
        by = f"meaning, with {embedding['model']}" if embedding["model"] else "their words"
        yield f"The texts were compared by {by}."
    if result["k"] is None:
        yield "No cut was asked for. Add -k or --height for clusters."
        return
    if structure := result.get("structure"):
        yield f"Structure: {structure['verdict']}. {structure['reason']}"
    if result["chosen"]:
        yield result["chosen"]["reason"]
    for use in result["preparation"] or ():
        if not use["used"]:
            yield f"Left out {use['column']}: {use['why']}"
    more = " …" if result["k"] > _MOST_SIZES_SHOWN else ""
    if result["sizes"] is not None:
        sizes = _by_number([size or None for size in result["sizes"]], "d")
        counted = "1 cluster, of size" if result["k"] == 1 else f"{result['k']} clusters, of sizes"
        yield f"{counted} {sizes}".rstrip() + more
    if stability := result.get("stability"):
        shown = _by_number(stability, ".2f")
        yield f"stability: {shown}{more} (stable above 0.75, dissolved below 0.5)"
    if result["sizes"] is not None and (noise := result["n"] - sum(result["sizes"])):
        yield f"{noise:,} rows are noise"
    for name, score in result["scores"].items():
        yield f"{name}: {score:.3f}"
    if changes := result.get("changes"):
        yield from _change_lines(changes)
    if moves := result.get("moves"):
        yield _moves_line(moves)


def _change_lines(changes: list[Any]) -> Iterator[str]:
    kinds = Counter(each["change"] for each in changes)
    yield f"Since the earlier job: {', '.join(f'{n:,} {kind}' for kind, n in kinds.most_common())}."
    notable = sorted(changes, key=lambda each: (each["change"] == "kept", -each["size"]))
    for each in sorted(notable[:_MOST_CLUSTERS_SHOWN], key=lambda each: each["cluster"]):
        words = [each["change"]]
        for word, field in ("from", "sources"), ("into", "into"):
            if each[field] not in ([], [each["cluster"]]):
                words.append(f"{word} {', '.join(map(str, each[field][:_MOST_SIZES_SHOWN]))}")
        title = f" ({each['title']})" if each["title"] else ""
        sizes = f"{each['size_before']:,} → {each['size']:,} rows"
        yield f"  cluster {each['cluster']}{title}: {' '.join(words)}, {sizes}"
        yield from (f"    {trait['text']}" for trait in each["traits"])


def _moves_line(moves: list[Any]) -> str:
    counts = dict.fromkeys(("stayed", "moved", "joined", "left"), 0)
    for each in moves:
        before, after = each["before"], each["after"]
        within = "stayed" if before == after else "moved"
        counts["joined" if before is None else "left" if after is None else within] += each["size"]
    told = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    return f"Rows by their ids: {told}. --moves FILE.csv shows which."


def _by_number(figures: list[float | None], style: str) -> str:
    """Once a cluster is gone, which None marks, a figure's place no longer tells its number."""
    shown = [(number, each) for number, each in enumerate(figures) if each is not None]
    pattern = "{0}:{1:{2}}" if len(shown) < len(figures) else "{1:{2}}"
    return " ".join(pattern.format(*pair, style) for pair in shown[:_MOST_SIZES_SHOWN])


def cluster_lines(clusters: list[Any]) -> Iterator[str]:
    """The largest clusters, by label. Those of texts have their keywords and a typical text."""
    largest = sorted(clusters, key=lambda cluster: -cluster["size"])[:_MOST_CLUSTERS_SHOWN]
    is_nested = any(cluster.get("parent") is not None for cluster in clusters)
    yield f"{'cluster':>7} {'size':>10}  title"
    for cluster in sorted(largest, key=lambda cluster: cluster["label"]):
        parent = f" [parent {cluster['parent']}]" if is_nested else ""
        yield f"{cluster['label']:7} {cluster['size']:10,}  {cluster['title']}{parent}"
        if cluster["keywords"]:
            yield f"{'':22}keywords: {', '.join(cluster['keywords'])}"
        if text := next((each["text"] for each in cluster["examples"]), None):
            more = "…" if len(text) > _LONGEST_EXAMPLE else ""
            yield f"{'':22}typical: {text[:_LONGEST_EXAMPLE]}{more}"
    if hidden := len(clusters) - len(largest):
        yield f"{hidden:,} smaller clusters are not shown. --clusters FILE.json has them all."
    if as_of := next((each["as_of"] for each in largest if " ago" in each["title"]), None):
        yield f"Times are counted back from {as_of}, the table's latest date."


def duplicate_lines(largest: list[Any], counts: Mapping[str, Any]) -> Iterator[str]:
    """Each group with the row to keep, and then a few of the others."""
    yield (
        f"Groups of two or more rows: {counts['groups']:,}. Rows that could go, if one is kept "
        f"from each: {counts['removable']:,}."
    )
    if counts["recall"] is not None:
        yield f"The search was approximate, and found about {counts['recall']:.1%} of the pairs."
    for group in largest:
        words = group["texts"] or group["names"] or [None] * group["size"]
        rows = sorted(zip(group["rows"], words, strict=True), key=lambda r: r[0] != group["keep"])
        title = "" if group["title"] == group["suggested_title"] else f" ({group['title']})"
        yield f"cluster {group['label']}{title}, of {group['size']:,} rows"
        for row, word in rows[:_MOST_ROWS_OF_GROUP]:
            mark = "keep" if row == group["keep"] else ""
            yield f"  {mark:4} row {row}  {(word or '')[:_LONGEST_EXAMPLE]}".rstrip()
    if largest:
        yield "--duplicates FILE.csv has all rows of all groups."


def comparison_lines(found: Mapping[str, Any]) -> Iterator[str]:
    """The scores, and the largest overlaps."""
    yield f"Rows paired by {found['paired_by']}: {found['paired']:,}."
    if found["only_a"] or found["only_b"]:
        yield f"Only in the first job: {found['only_a']:,}. In the second: {found['only_b']:,}."
    yield from (f"{name}: {score:.3f}" for name, score in found.items() if isinstance(score, float))
    overlaps, matching = (
        found["overlaps"],
        {(each["a"], each["b"]) for each in found["matching"] or ()},
    )
    largest = sorted(overlaps, key=lambda each: -each["size"])[:_MOST_CLUSTERS_SHOWN]
    yield f"  {'rows':>10} {'of first':>9} {'of second':>10}  clusters"
    for each in sorted(largest, key=lambda each: each["a"]):
        first, second = (_cluster_name(each[side], each[f"{side}_title"]) for side in "ab")
        mark = "*" if (each["a"], each["b"]) in matching else " "
        shares = f"{each['a_share']:9.1%} {each['b_share']:10.1%}"
        yield f"{mark} {each['size']:10,} {shares}  {first} -> {second}"
    if hidden := len(overlaps) - len(largest):
        yield f"{hidden:,} smaller overlaps are not shown. -o FILE.json has them."
    if matching:
        share = found["matched"] / found["paired"]
        yield f"* The best matching, under which {share:.1%} of the rows agree."
    yield from (each["message"] for each in found["warnings"])


def _cluster_name(number: int, title: str | None) -> str:
    return "noise" if number < 0 else f"{number} ({title})" if title else str(number)


def confidence_lines(found: Confidence) -> Iterator[str]:
    if found.doubtful or len(found.outliers):
        yield (
            f"Doubtful rows: {found.doubtful:,}. Rows that belong nowhere: "
            f"{len(found.outliers):,}. --confidence FILE.csv shows which."
        )
