"""The flags of the commands, and how their values are read."""

import argparse
import json
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from dendrocut_service.cli.edit_flags import add_following_options
from dendrocut_service.cli.outputs import OUTPUTS

_CENTURY_SECONDS = 36_500 * 86_400


def add_cluster_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", help="CSV, xlsx, Parquet, npy, JSON, FASTA and more"
    )
    cut = parser.add_mutually_exclusive_group()
    cut.add_argument("-k", type=json_or_text, help="the number of clusters, or auto")
    cut.add_argument(
        "--height",
        type=_height,
        help="cut at this height instead; with auto, the widest a cluster may be",
    )
    parser.add_argument("--method", help="default: auto")
    parser.add_argument("--metric", help="default: the usual one for the data")
    parser.add_argument(
        "--prepare",
        choices=("auto", "none"),
        help="make features of the whole table (default: for the method auto)",
    )
    parser.add_argument(
        "--scale",
        choices=("none", "zscore", "range", "auto"),
        help="default: auto for the method auto without --height, and else none",
    )
    parser.add_argument(
        "--search",
        choices=("exact", "approximate", "auto"),
        help="how nearest rows are found (default: the usual way for the method)",
    )
    parser.add_argument(
        "--resamples",
        type=json_or_text,
        metavar="N",
        help="fit again N times, for each cluster's stability and each branch's support",
    )
    parser.add_argument(
        "--resample", choices=("rows", "columns"), help="what those fits draw (default: rows)"
    )
    for flag, what in (("--set", "a parameter of the method"), ("--read", "a file option")):
        parser.add_argument(
            flag, type=_assignment, action="append", default=[], metavar="NAME=VALUE", help=what
        )
    add_following_options(parser.add_argument_group("following an earlier job"))
    _add_service_options(parser.add_argument_group("a job that outlasts the command"))
    _add_output_options(parser.add_argument_group("files to write, by their extension"))
    _add_prediction_options(parser.add_argument_group("new rows"))


def add_place_options(parser: argparse._ActionsContainer, *, required: bool = True) -> None:
    place = parser.add_mutually_exclusive_group(required=required)
    place.add_argument("--url", help="the running service to use")
    place.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="start a private service instead, which stores its jobs in this directory",
    )


def add_job_options(parser: argparse.ArgumentParser) -> None:
    """For any command on a job that exists."""
    parser.add_argument("job", help="the job's id")
    add_place_options(parser)


def add_list_options(parser: argparse.ArgumentParser) -> None:
    add_place_options(parser)
    parser.add_argument("--tag", help="only the jobs with this tag")
    parser.add_argument("--follows", metavar="JOB", help="only the jobs that follow this one")
    parser.add_argument(
        "--keep", action=argparse.BooleanOptionalAction, help="only the kept jobs, or the others"
    )


def add_update_options(parser: argparse.ArgumentParser) -> None:
    add_job_options(parser)
    _add_bookkeeping_options(parser)
    parser.add_argument(
        "--title",
        type=_title,
        action="append",
        default=[],
        metavar="CLUSTER=TITLE",
        help="a title for the cluster with this number; an empty one removes it",
    )


def add_save_options(parser: argparse.ArgumentParser) -> None:
    add_job_options(parser)
    _add_output_options(parser.add_argument_group("files to write, by their extension"))


def add_compare_options(parser: argparse.ArgumentParser) -> None:
    add_job_options(parser)
    parser.add_argument("other", help="the other job's id")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the scores and all overlaps (.json)"
    )


def add_predict_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="JOB_OR_MODEL_FILE", help="a job's id, or a model file")
    parser.add_argument("file", type=Path, metavar="NEW_ROWS", help="the rows to place")
    add_place_options(parser, required=False)
    parser.add_argument(
        "--read",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a file option in which they differ from the clustered file",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="where the answer goes (.csv, .json; default: CSV on standard output)",
    )


def _add_bookkeeping_options(group: argparse._ActionsContainer) -> None:
    group.add_argument("--name", help="the job's name")
    group.add_argument(
        "--tag", action="append", dest="tags", metavar="TAG", help="a tag to list the job by"
    )
    group.add_argument(
        "--keep",
        action=argparse.BooleanOptionalAction,
        help="never let the job expire, and let it answer when its dataset is gone",
    )


def _add_service_options(group: argparse._ArgumentGroup) -> None:
    add_place_options(group, required=False)
    _add_bookkeeping_options(group)
    group.add_argument(
        "--ttl",
        type=whole_number(1, _CENTURY_SECONDS),
        metavar="SECONDS",
        help="how long the ended job stays (default: the service's own time)",
    )


def _add_output_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the labels (.csv, .json, .npy), the table with a cluster column (.xlsx, .parquet), "
        "the tree (.svg, .png, .nwk), the report (.html) or the model (.dendrocut)",
    )
    for flag, what in (
        ("table", "the table with a cluster column"),
        ("tree", "the tree; .json is R's hclust, and .npy SciPy's linkage"),
        ("heatmap", "the heat map"),
        ("map", "a map of the rows by their neighbours"),
        ("clusters", "each cluster's title, profile, keywords and typical rows"),
        ("report", "what was found, as one page to send or print"),
        ("model", "a file that places new rows in Python, without a service"),
        ("duplicates", "the clusters of two or more rows, and a row to keep from each"),
        ("confidence", "each row's confidence, second choice and outlier score"),
        ("moves", "the rows that changed their cluster since the job that is followed"),
    ):
        extensions = ", ".join(OUTPUTS[flag])
        group.add_argument(f"--{flag}", type=Path, metavar="FILE", help=f"{what} ({extensions})")
    group.add_argument(
        "--details",
        action="store_true",
        help="add cluster_title, confidence and outlier to the table",
    )
    group.add_argument(
        "--parent-k",
        type=json_or_text,
        metavar="K",
        help="give each cluster its parent among K coarser ones, here and in --clusters",
    )
    group.add_argument(
        "--leaf-order",
        choices=("default", "optimal"),
        help="optimal puts alike leaves side by side in the tree and the heat map",
    )


def _add_prediction_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--predict", type=Path, metavar="FILE", help="place this file's rows in the clusters"
    )
    group.add_argument(
        "--predict-read",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a file option in which it differs from the clustered file",
    )
    group.add_argument(
        "--predictions",
        type=Path,
        metavar="FILE",
        help="where their labels and distances go (.csv, .json; default: standard output)",
    )


def _height(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")


def _assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _title(text: str) -> tuple[int, str | None]:
    number, sign, title = text.partition("=")
    if not (sign and number.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number and a title, as in 0=Regulars")
    return int(number), title or None


def json_or_text(text: str) -> object:
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


def add_address_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on (default: %(default)s)"
    )
    parser.add_argument(
        "--port",
        type=whole_number(0, 65535),
        default=8000,
        help="port to listen on, or 0 for any free one (default: %(default)s)",
    )


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if text.isdecimal() and least <= int(text) <= most:
            return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return parse
