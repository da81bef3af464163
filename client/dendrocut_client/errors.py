"""What goes wrong, what may mislead, and the changes that cure either."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Fix:
    """A change that cures a fault. Give it to `Client.cluster` as `fix`.

    Attributes
    ----------
    label : str
    read, job : dict
        Options that replace the upload's, and fields that replace the request's, each one whole.

    Examples
    --------
    >>> client.cluster(points, fix=Fix("Cut in three", job={"cut": {"k": 3}})).k
    3
    """

    label: str
    read: dict[str, str] = field(default_factory=dict)
    job: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        """Its label, and the change as keywords of `Client.cluster`."""
        keywords: dict[str, Any] = {**self.read, **self.job}
        keywords |= keywords.pop("cut", None) or {}
        if method := keywords.get("method"):
            keywords |= {"method": method["name"], **method}
            del keywords["name"]
        listed = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
        return f"{self.label}: {listed}"


@dataclass(frozen=True)
class Caveat:
    """A warning that an answer could mislead.

    Attributes
    ----------
    code, message : str
        The code is stable, and the wording is not.
    fixes : list of Fix
        The best is first.

    Examples
    --------
    >>> client.upload([[0], [float("nan")], [9]], missing="drop").warnings[0].code
    'rows_dropped'
    """

    code: str
    message: str
    fixes: list[Fix]

    def __str__(self) -> str:
        return _with_fixes(self.message, self.fixes)


class DendrocutError(Exception):
    """The base of the client's errors.

    Examples
    --------
    >>> Client(url, api_key="ключ")
    Traceback (most recent call last):
    dendrocut_client.errors.DendrocutError: The API key has a character that no header can hold.
    """


class UnreachableError(DendrocutError):
    """Nothing answered, or what did is no dendrocut service.

    Examples
    --------
    >>> Client("no address").job("1")
    Traceback (most recent call last):
    dendrocut_client.errors.UnreachableError: The service cannot be reached: ...
    """


class ProblemError(DendrocutError):
    """A refusal.

    Attributes
    ----------
    status : int
    detail : str
    row, column, line : int or None
        The place of the fault. Rows and columns count from 0, and lines from 1.
    fixes : list of Fix
        The best is first.
    retry_after : float or None
        The seconds after which the service asked to be tried again.

    Examples
    --------
    >>> job.labels(k=4)
    Traceback (most recent call last):
    dendrocut_client.errors.ProblemError: k is 4, but this tree can be cut into 1 to 3 ...
    """

    def __init__(self, problem: Mapping[str, Any], retry_after: float | None = None) -> None:
        # Pickle calls the class with `args`, and then restores the attributes.
        super().__init__(problem)
        self.status: int = problem["status"]
        self.detail: str = problem["detail"]
        self.row: int | None = problem.get("row")
        self.column: int | None = problem.get("column")
        self.line: int | None = problem.get("line")
        self.fixes = _fixes(problem)
        self.retry_after = retry_after

    def __str__(self) -> str:
        return _with_fixes(f"{self.detail} ({self.status})", self.fixes)


class JobFailedError(ProblemError):
    """A job was accepted, and then failed. Beside the members of a refusal, it has `job_id`.

    Examples
    --------
    >>> client.cluster([[1e308], [-1e308], [0]], "single", k=2)
    Traceback (most recent call last):
    dendrocut_client.errors.JobFailedError: The distances are so large that they overflow ...
    """

    def __init__(self, problem: Mapping[str, Any], job_id: str = "") -> None:
        super().__init__(problem)
        self.job_id = job_id


class JobCanceledError(DendrocutError):
    """A job was canceled before it had a result.

    Examples
    --------
    >>> try:
    ...     _ = client.cluster(points, wait=False).cancel().wait()
    ... except JobCanceledError:
    ...     pass  # The cancellation came first.
    """


def caveats_of(document: Mapping[str, Any]) -> list[Caveat]:
    return [Caveat(each["code"], each["message"], _fixes(each)) for each in document["warnings"]]


def _fixes(fault: Mapping[str, Any]) -> list[Fix]:
    return [
        Fix(fix["label"], fix.get("read", {}), fix.get("job", {}))
        for fix in fault.get("fixes") or ()
    ]


def _with_fixes(message: str, fixes: Iterable[Fix]) -> str:
    return message + "".join(f"\n  fixes[{place}] {fix}" for place, fix in enumerate(fixes))
