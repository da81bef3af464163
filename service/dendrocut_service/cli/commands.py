"""The subcommands. Each imports what it runs, so that `--help` is instant."""

import argparse
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from dendrocut_service.cli.flags import (
    add_address_options,
    add_cluster_options,
    add_compare_options,
    add_job_options,
    add_list_options,
    add_predict_options,
    add_save_options,
    add_update_options,
    json_or_text,
    whole_number,
)
from dendrocut_service.cli.outputs import OUTPUTS, Output, Style, output_for
from dendrocut_service.cli.place import Place
from dendrocut_service.cli.roles import start_all, start_api, start_worker
from dendrocut_service.stack.errors import StackError

_JOB_FIELDS = "metric", "prepare", "scale", "search", "resamples", "resample", "ttl"
_BOOKKEEPING = "name", "tags", "keep"


def main() -> None:
    arguments = _parser().parse_args()
    try:
        arguments.run(arguments)
    except StackError as error:
        sys.exit(f"dendrocut: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dendrocut",
        description="A REST service for fast, exact hierarchical clustering.",
        epilog="Other settings are DENDROCUT_* environment variables: see docs/operations.md.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('dendrocut')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, run: Callable[[argparse.Namespace], None], summary: str
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(run=run)
        return subparser

    serve = command(
        "serve",
        start_all,
        "run the API, workers and, unless DENDROCUT_REDIS_URL is set, an embedded Valkey server",
    )
    add_address_options(serve)
    serve.add_argument(
        "--workers",
        type=whole_number(1, 256),
        default=1,
        help="how many jobs run at once (default: %(default)s)",
    )
    serve.add_argument(
        "--data-dir",
        type=Path,
        help="where datasets, jobs and results are kept (overrides DENDROCUT_DATA_DIR)",
    )
    add_address_options(command("api", start_api, "run the API alone, on DENDROCUT_REDIS_URL"))
    command("worker", start_worker, "run one worker alone, on DENDROCUT_REDIS_URL")
    add_cluster_options(command("cluster", _cluster, "cluster a file through a service"))
    add_list_options(command("jobs", _jobs, "list the jobs, newest first"))
    add_update_options(command("update", _update, "name, tag or keep a job, or title its clusters"))
    add_save_options(command("save", _save, "write files from a job"))
    add_compare_options(command("compare", _compare, "tell how alike two jobs' clusters are"))
    add_predict_options(command("predict", _predict, "place new rows by a job or a model file"))
    add_job_options(command("delete", _delete, "delete a job and all that it holds"))
    return parser


def _cluster(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.cluster import Order, cluster_file

    if not arguments.predict and (arguments.predictions or arguments.predict_read):
        raise StackError("There are no new rows to place. Name their file with --predict.")
    if arguments.keep and not _place(arguments).is_lasting:
        raise StackError(
            "--keep needs somewhere to keep the job. Name a running service with --url, or a "
            "directory with --data-dir."
        )
    if arguments.follows and not _place(arguments).is_lasting:
        raise StackError("--follows needs the earlier job's place. Give --url or --data-dir.")
    if not arguments.file and (arguments.read or not arguments.follows):
        raise StackError("Name the file to cluster, or else give --follows and no --read.")
    method = arguments.method or (None if arguments.follows else "auto")
    cut = {name: at for name in ("k", "height") if (at := getattr(arguments, name)) is not None}
    parameters = {name: json_or_text(value) for name, value in arguments.set}
    request = {
        "method": parameters | ({"name": method} if method else {}) or None,
        "follows": arguments.follows,
        "append": arguments.append or None,
        "edits": arguments.edits,
        "cut": cut or None,
        **{field: getattr(arguments, field) for field in (*_JOB_FIELDS, *_BOOKKEEPING)},
    }
    order = Order(
        arguments.file,
        _query(arguments.read),
        request,
        _outputs(arguments),
        _style(arguments),
        arguments.predict,
        dict(arguments.predict_read),
    )
    cluster_file(order, _place(arguments))


def _jobs(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.jobs import list_jobs

    filters = {name: getattr(arguments, name) for name in ("tag", "follows", "keep")}
    list_jobs(_place(arguments), filters)


def _update(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.jobs import update_job

    changes = {name: getattr(arguments, name) for name in _BOOKKEEPING}
    # An empty tag is how to give none.
    changes["tags"] = arguments.tags and list(filter(None, arguments.tags))
    update_job(_place(arguments), arguments.job, changes | {"titles": dict(arguments.title)})


def _save(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.jobs import save_job

    if not (outputs := _outputs(arguments)):
        raise StackError("Name a file to write, as in -o labels.csv. --help lists the others.")
    save_job(_place(arguments), arguments.job, outputs, _style(arguments))


def _compare(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.jobs import compare_jobs

    if arguments.output and arguments.output.suffix.lower() != ".json":
        raise StackError("The name after --output must end in .json.")
    compare_jobs(_place(arguments), arguments.job, arguments.other, arguments.output)


def _predict(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.predict import predict_file

    output = arguments.output and output_for("predictions", arguments.output, "--output")
    predict_file(arguments.source, arguments.file, dict(arguments.read), output, _place(arguments))


def _delete(arguments: argparse.Namespace) -> None:
    from dendrocut_service.cli.jobs import delete_job

    delete_job(_place(arguments), arguments.job)


def _place(arguments: argparse.Namespace) -> Place:
    return Place(arguments.url, arguments.data_dir)


def _outputs(arguments: argparse.Namespace) -> list[Output]:
    return [output_for(flag, path) for flag in OUTPUTS if (path := getattr(arguments, flag, None))]


def _style(arguments: argparse.Namespace) -> Style:
    return Style(arguments.leaf_order == "optimal", arguments.details, arguments.parent_k)


def _query(assignments: list[tuple[str, str]]) -> dict[str, str | list[str]]:
    """The last value of an option holds, unless it is one that may repeat."""
    return {
        name: [each for key, each in assignments if key == name]
        if name in ("role", "na")
        else value
        for name, value in assignments
    }
