"""A running job's progress, and the time that each of its stages takes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from dendrocut_workers.model.job import Progress


class ProgressTracker:
    def __init__(self) -> None:
        self._timings: dict[str, float] = defaultdict(float)
        self._stage = "loading"
        self._fraction = 0.0
        self._share = 0.0
        self._origin = 0.0
        self._started = self._switched = time.perf_counter()

    @property
    def progress(self) -> Progress:
        return Progress(stage=self._stage, fraction=round(min(self._fraction, 0.99), 4))

    @contextmanager
    def stage(self, name: str, share: float = 0) -> Iterator[None]:
        """A step that is `share` of the work still to do.

        Stages nest, and time in an inner one does not count for the outer.
        """
        outer = self._stage, self._share
        self._switch(name, share)
        yield
        self.advance(1)
        self._switch(*outer)

    def skip_to(self, fraction: float) -> None:
        self._fraction = max(self._fraction, fraction)

    def advance(self, part_of_stage: float) -> None:
        reached = self._origin + part_of_stage * self._share * (1 - self._origin)
        self._fraction = max(self._fraction, reached)

    def timings(self) -> dict[str, float]:
        timings = self._timings | {"total": time.perf_counter() - self._started}
        return {stage: round(seconds, 6) for stage, seconds in timings.items()}

    def _switch(self, stage: str, share: float) -> None:
        moment = time.perf_counter()
        self._timings[self._stage] += moment - self._switched
        self._stage, self._share = stage, share
        self._switched, self._origin = moment, self._fraction
