"""A running job's progress, and the time that each of its stages takes."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from dendrocut.runtime.progress import Meter, reporting_to
from dendrocut_workers.model.job import Progress


class ProgressTracker:
    def __init__(self, variants: int = 1, resamples: int = 0) -> None:
        self._variants = variants
        self._first_share = 1 / (1 + resamples)
        self._reached = 0.0
        self._opening = Meter()
        self._timings: dict[str, float] = defaultdict(float)
        self._stage = "loading"
        self._started = self._switched = time.perf_counter()

    @property
    def progress(self) -> Progress:
        fraction = self._opening.fraction + (1 - self._opening.fraction) * self._reached
        return Progress(stage=self._stage, fraction=math.floor(1000 * fraction) / 1000)

    def opening(self) -> AbstractContextManager[None]:
        """Follow what is counted before the first variant, such as texts. They share the rest."""
        return reporting_to(self._opening)

    def variant(self, turn: int) -> AbstractContextManager[None]:
        """Follow the fit of a variant. Each has an equal share, and the earlier turns are done."""
        meter = Meter()

        def advance(done: float, total: float) -> None:
            meter(done, total)
            self._reach(turn + self._first_share * meter.fraction)

        self._reach(turn)
        return reporting_to(advance)

    def resamples(self, turn: int) -> AbstractContextManager[None]:
        """Follow the count of a variant's resampled fits. Each has the share of the first fit."""
        share = 1 - self._first_share
        # Only a job that has ended is at 1.
        return reporting_to(
            lambda done, total: self._reach(turn + 1 - share * max(1 - done / total, 1e-6))
        )

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Stages nest, and time in an inner one does not count for the outer."""
        outer = self._stage
        self._switch(name)
        yield
        self._switch(outer)

    def timings(self) -> dict[str, float]:
        timings = self._timings | {"total": time.perf_counter() - self._started}
        return {stage: round(seconds, 6) for stage, seconds in timings.items()}

    def _reach(self, variants_done: float) -> None:
        """A turn that a helper left unfinished is fitted after later ones, and must not go back."""
        self._reached = max(self._reached, variants_done / self._variants)

    def _switch(self, stage: str) -> None:
        moment = time.perf_counter()
        self._timings[self._stage] += moment - self._switched
        self._stage, self._switched = stage, moment
