"""The flags by which a job follows another, and the edits that they spell."""

import argparse
import re

Edit = dict[str, object]

_ROW = r'"[^"]*"|[^,"]+'


def add_following_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--follows",
        metavar="JOB",
        help="an earlier job, whose request is the default and whose clusters keep their numbers",
    )
    group.add_argument(
        "--append", action="store_true", help="cluster its rows and the file's together"
    )
    for flag, parse, form, what in (
        ("--merge", _merge, "A,B", "make one of these clusters"),
        ("--split", _split, "CLUSTER[:K]", "part a cluster into K (default: 2)"),
        ("--move", _move, "ROW,ROW:CLUSTER", "move rows, by number or name; -1 is noise"),
        ("--cut", _cut, "K", "take the earlier tree's cut into K clusters, with no new fit"),
    ):
        group.add_argument(flag, type=parse, action="append", dest="edits", metavar=form, help=what)


def _merge(text: str) -> Edit:
    _matched(r"\d+(,\d+)+", text, "two or more clusters, as in 1,2")
    return {"merge": list(map(int, text.split(",")))}


def _split(text: str) -> Edit:
    cluster, k = _matched(
        r"(\d+)(?::(\d+))?", text, "a cluster, as in 4, or 4:3 for 3 parts"
    ).groups()
    return {"split": int(cluster), "k": int(k or 2)}


def _move(text: str) -> Edit:
    pattern = rf"((?:{_ROW})(?:,(?:{_ROW}))*):(-1|\d+)"
    rows, to = _matched(pattern, text, "rows and a cluster, as in 7,9:0").groups()
    found = [int(row) if row.isdecimal() else row.strip('"') for row in re.findall(_ROW, rows)]
    return {"move": found, "to": int(to)}


def _cut(text: str) -> Edit:
    return {"cut": int(_matched(r"\d+", text, "a number of clusters")[0])}


def _matched(pattern: str, text: str, what: str) -> re.Match[str]:
    if match := re.fullmatch(pattern, text):
        return match
    raise argparse.ArgumentTypeError(f"{text!r} does not name {what}")
