"""The service that a command uses, and what the command makes of its refusals."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from dendrocut_client import Client, DendrocutError, Job, ProblemError
from dendrocut_service.cli.place import Place
from dendrocut_service.cli.terminal import explained, printable
from dendrocut_service.stack.errors import StackError
from dendrocut_service.stack.private import private_service


@contextmanager
def connected(place: Place) -> Iterator[Client]:
    with ExitStack() as cleanup:
        if (url := place.url) is None:
            print("Starting a private service. The first start takes a minute.", file=sys.stderr)
            url = cleanup.enter_context(private_service(data_dir=place.data_dir)).url
        yield cleanup.enter_context(Client(url, timeout=None, trust_env=place.url is not None))


@contextmanager
def with_jobs(place: Place) -> Iterator[Client]:
    """For a command on jobs that exist."""
    if place.data_dir and not place.data_dir.is_dir():
        raise StackError(printable(f"{place.data_dir}: No such directory."))
    with refusals_explained(), connected(place) as client:
        yield client


@contextmanager
def opened_job(place: Place, job_id: str) -> Iterator[Job]:
    with with_jobs(place) as client:
        yield client.job(job_id)


@contextmanager
def refusals_explained(request: Mapping[str, Any] | None = None) -> Iterator[None]:
    """`request` is what the command's flags ask of a job, which a fix may change."""
    try:
        yield
    except OSError as error:
        raise StackError(printable(f"{error.filename}: {error.strerror}.")) from None
    except ProblemError as error:
        raise StackError(explained(error.detail, error.fixes, request or {})) from None
    except DendrocutError as error:
        raise StackError(printable(str(error))) from None
