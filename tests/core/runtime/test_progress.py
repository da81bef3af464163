import pytest

from dendrocut.runtime.parallel import execution, map_tasks
from dendrocut.runtime.progress import Meter, progress_part, report_progress, reporting_to


@pytest.fixture
def heard():
    counts = []
    with reporting_to(lambda done, total: counts.append((done, total))):
        yield counts


def test_each_new_count_is_one_more_step_of_a_meter():
    meter, fractions = Meter(), []
    for count in (0, 10), (5, 10), (10, 10), (5, 10), (10, 10), (7, 7):
        meter(*count)
        fractions.append(meter.fraction)
    assert fractions == pytest.approx([0, 1 / 4, 1 / 2, 7 / 12, 2 / 3, 3 / 4])


def test_a_count_never_passes_its_total_and_an_empty_one_is_not_heard(heard):
    report_progress(0, 0)
    report_progress(12, 10)
    assert heard == [(10, 10)]


def test_parts_nest_and_never_fall(heard):
    with progress_part(2, 10, size=4):
        with progress_part(1, 2):
            report_progress(1, 2)
        report_progress(0, 100)
    assert heard == [(2, 10), (4, 10), (5, 10), (5, 10)]


def test_tracked_tasks_are_counted_with_what_they_count_themselves(heard):
    with execution(1):
        map_tasks(lambda _: report_progress(1, 4), 2, tracked=True)
    assert heard == [(0, 2), (0.25, 2), (1, 2), (1.25, 2), (2, 2)]


def test_tasks_on_many_threads_make_one_rising_count(heard):
    with execution(3):
        map_tasks(lambda _: report_progress(1, 1), 200, tracked=True)
    assert heard == sorted(heard)
    assert heard[-1] == (200, 200)


def test_other_tasks_go_unheard(heard):
    map_tasks(lambda _: report_progress(1, 4), 5)
    assert heard == []
