from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from dendrocut.runtime import shards
from dendrocut.runtime.parallel import execution
from dendrocut.runtime.progress import reporting_to
from dendrocut.runtime.shards import Pass, helped_by, map_shards


@dataclass(frozen=True)
class Tally(Pass):
    runs: np.ndarray

    def run(self, start, stop):
        self.runs[start:stop] += 1

    def results(self, start, stop):
        return [self.runs[start:stop]]


class Elsewhere:
    """Runs all that it is given on a copy."""

    def are_worth_calling(self, work, seconds_left):
        return True

    def finish(self, work, items, seconds_left):
        self.items, self.seconds_left, copy = items, seconds_left, Tally(work.runs.copy())
        copy.run(items.start, items.stop)
        work.absorb(items.start, items.stop, copy.results(items.start, items.stop))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("count", "grain"), [(0, 1), (1, 1), (2, 1), (7, 3), (1000, 1)])
@pytest.mark.parametrize("helpers", [None, Elsewhere()])
def test_each_item_is_run_once(threads, count, grain, helpers):
    work = Tally(np.zeros(count))
    with execution(threads), helped_by(helpers):
        map_shards(work, count, grain)
    assert work.runs.tolist() == [1] * count


def test_helpers_get_what_is_left_and_an_estimate_that_ignores_a_slow_start(monkeypatch):
    work, helpers = Tally(np.zeros(100)), Elsewhere()
    seconds = np.append(50, np.ones(99))
    monkeypatch.setattr(shards, "time", SimpleNamespace(perf_counter=lambda: work.runs @ seconds))
    with execution(1), helped_by(helpers):
        map_shards(work, 100, 4)
    assert (helpers.items, helpers.seconds_left) == (range(8, 100), 92)


def test_progress_rises_in_small_steps_to_the_end():
    reported = [0]
    with execution(1), reporting_to(lambda done, total: reported.append(done / total)):
        map_shards(Tally(np.zeros(1000)), 1000)
    assert reported[-1] == 1
    assert np.diff(reported).max() < 0.05
