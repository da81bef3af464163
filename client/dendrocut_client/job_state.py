"""How a job stands: waiting for it, changing it and ending it."""

import math
import sys
import time
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, cast

from tqdm import tqdm

from dendrocut_client.bodies import json_body
from dendrocut_client.errors import Caveat, JobCanceledError, JobFailedError, caveats_of
from dendrocut_client.transport import Transport, document, given, path_of

if TYPE_CHECKING:
    import pandas as pd

# Below the idle limit of common proxies.
_QUIET_WAIT_SECONDS = 20.0
_SHOWN_WAIT_SECONDS = 1.0
# An answer that is this late will not come.
_GRACE_SECONDS = 30.0


class JobState:
    """The part of a `Job` that needs only its own document."""

    def __init__(
        self, transport: Transport, document: dict[str, Any], progress: bool | None
    ) -> None:
        self._transport, self._progress = transport, progress
        self.document = document
        self.id: str = document["id"]
        self._path = path_of("jobs", self.id)
        self._index: pd.Index | None = None

    @property
    def name(self) -> str | None:
        """What the job is called."""
        return cast(str | None, self.document["name"])

    @property
    def tags(self) -> list[str]:
        """The texts by which `Client.jobs` finds it."""
        return list(self.document["tags"])

    @property
    def keep(self) -> bool:
        """Whether it never expires, and answers without its dataset."""
        return bool(self.document["keep"])

    @property
    def titles(self) -> MappingProxyType[int, str]:
        """Those that were given to its clusters, by number. `update` changes them."""
        given = self.document["titles"]
        return MappingProxyType({int(number): title for number, title in given.items()})

    @property
    def status(self) -> str:
        """`queued`, `running`, `succeeded`, `failed` or `canceled`."""
        return str(self.document["status"])

    @property
    def has_ended(self) -> bool:
        """Whether it has succeeded, failed or been canceled."""
        return self.status not in ("queued", "running")

    @property
    def result(self) -> dict[str, Any]:
        """`k`, `sizes`, `scores`, `sweep`, `exact` and so on. Empty until the job has succeeded."""
        return self.document["result"] or {}

    @property
    def k(self) -> int | None:
        """The number of clusters. None without a cut, and until the job has succeeded."""
        return self.result.get("k")

    @property
    def structure(self) -> dict[str, str] | None:
        """For `auto`, and wherever k was chosen: a `verdict` on the clusters, and its `reason`."""
        return self.result.get("structure")

    @property
    def duplicates(self) -> dict[str, Any] | None:
        """For `auto` with a height: the numbers of `groups` and of `removable` rows."""
        return self.result.get("duplicates")

    @property
    def stability(self) -> list[float | None] | None:
        """With `resamples`: for each cluster, the mean Jaccard index of its best match."""
        return self.result.get("stability")

    @property
    def changes(self) -> list[dict[str, Any]] | None:
        """With `follows`: for each `cluster`, its `change`, `size_before`, `size` and `traits`."""
        return self.result.get("changes")

    @property
    def moves(self) -> list[dict[str, Any]] | None:
        """With `follows`, if the rows have ids: how many went from `before` to `after`."""
        return self.result.get("moves")

    @property
    def warnings(self) -> list[Caveat]:
        """The dataset's and the job's own."""
        return caveats_of(self.document)

    def __repr__(self) -> str:
        facts = [self.document["request"]["method"]["name"], self.status]
        facts += [] if self.k is None else [f"k={self.k}"]
        facts += [f"warning {each.code}" for each in self.warnings]
        return f"<Job {self.id}: {', '.join(facts)}>"

    def refresh(self) -> Self:
        """Ask how it stands, without waiting, and return it.

        Examples
        --------
        >>> job.refresh().has_ended
        True
        """
        return self._poll(0)

    def wait(self, timeout: float | None = None) -> Self:
        """Wait until it has succeeded. Neither a timeout nor Ctrl-C here stops the job.

        Parameters
        ----------
        timeout : float, optional
            In seconds.

        Returns
        -------
        self

        Raises
        ------
        TimeoutError, JobFailedError, JobCanceledError

        Examples
        --------
        >>> client.cluster(points, "ward", k=3, wait=False).wait().k
        3
        """
        if not self.has_ended:
            self._follow(time.monotonic() + (math.inf if timeout is None else timeout))
        if not self.has_ended:
            raise TimeoutError(f"The job {self.id} is still {self.status} after {timeout:g} s.")
        if self.status == "canceled":
            raise JobCanceledError("The job was canceled.")
        if self.status != "succeeded":
            raise JobFailedError(self.document["error"], self.id)
        return self

    def update(
        self,
        *,
        name: str | None = None,
        tags: Sequence[str] | None = None,
        keep: bool | None = None,
        titles: Mapping[int, str | None] | None = None,
    ) -> Self:
        """Change what is given, leave the rest as it is, and return the job.

        Parameters
        ----------
        name : str, optional
            An empty one removes the name.
        tags : list of str, optional
            They replace the job's tags.
        keep : bool, optional
            A kept job never expires, and goes on answering when its dataset is gone.
        titles : dict, optional
            By the cluster's number. Others stay, and None removes one. This waits for the job.

        Returns
        -------
        self

        Examples
        --------
        >>> job.update(name="January", titles={0: "Regulars"}).titles[0]
        'Regulars'
        """
        patch = given({"name": name, "tags": tags, "keep": keep})
        if titles:
            self.wait()
            patch["titles"] = {str(number): title for number, title in titles.items()}
        answer = self._transport.send("PATCH", self._path, body=json_body(patch))
        self.document = document(answer, "status")
        return self

    def cancel(self) -> Self:
        """Stop it, and return it. A job that has ended stays as it is.

        Examples
        --------
        >>> job.cancel().status
        'succeeded'
        """
        self.document = document(self._transport.send("POST", f"{self._path}/cancel"), "status")
        return self

    def delete(self) -> None:
        """Remove it and its results, stopping it if need be.

        Examples
        --------
        >>> job.delete()
        """
        self._transport.send("DELETE", self._path)

    def _poll(self, seconds: float) -> Self:
        answer = self._transport.send(
            "GET",
            self._path,
            {"include": "none"},
            headers={"Prefer": f"wait={math.ceil(seconds)}"},
            timeout=seconds + _GRACE_SECONDS,
        )
        self.document = document(answer, "status")
        return self

    def _follow(self, deadline: float) -> None:
        is_shown = _is_watched() if self._progress is None else self._progress
        longest = _SHOWN_WAIT_SECONDS if is_shown else _QUIET_WAIT_SECONDS
        layout = "{desc:8} {percentage:3.0f}% {bar} {elapsed}"
        with tqdm(total=1.0, bar_format=layout, disable=not is_shown) as bar:
            while True:
                start = time.monotonic()
                self._poll(min(longest, max(0, deadline - start)))
                progress, place = self.document["progress"], self.document["queue_position"]
                bar.n = progress["fraction"]
                stage = progress["stage"]
                bar.set_description_str(stage if place is None else f"queued, place {place}")
                if self.has_ended or time.monotonic() >= deadline:
                    return
                # A service or a proxy may grant no wait at all.
                time.sleep(max(0, start + _SHOWN_WAIT_SECONDS - time.monotonic()))


def _is_watched() -> bool:
    """In a notebook or on a terminal."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
