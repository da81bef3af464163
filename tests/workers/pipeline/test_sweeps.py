"""What a sweep computes, holds and stores, and what it leaves in Redis."""

import time

import numpy as np
import pytest

from dendrocut.methods import context
from dendrocut_workers.pipeline.attempt import help_with_job, run_job
from dendrocut_workers.stores.result_store import MOST_RECORDED_BYTES
from dendrocut_workers.stores.sharing.task_pool import SWEEP
from tests.workers.steps import add, files, run, submit


def scatter(backend, n, d=2):
    return add(backend, np.random.default_rng(n).normal(size=(n, d)))


def record_bytes(backend, job):
    return backend.redis.strlen(f"dendrocut:job:{job.id}")


@pytest.fixture
def count_calls(monkeypatch):
    def count(name):
        calls, function = [], getattr(context, name)
        monkeypatch.setattr(context, name, lambda *given: calls.append(1) or function(*given))
        return calls

    return count


def test_each_tree_is_found_and_stored_once_though_the_grid_alternates(connect, count_calls):
    backend, found = connect(mst_cache_bytes=0), count_calls("minimum_spanning_tree")
    dataset = scatter(backend, 200)
    sweep = {"gini_threshold": [0.1, 0.5, 1], "min_samples": [1, 9]}
    job = run(backend, dataset, sweep=sweep, cut={"k": 3})
    assert len(found) == 2
    assert [path.suffix for path in files(backend, "results")].count(".mst") == 2
    for index, variant in enumerate(job.result.sweep):
        assert variant.parameters == job.request.grid()[index]
        alone = run(backend, dataset, method={"name": "genie", **variant.parameters}, cut={"k": 3})
        assert backend.results.labels(job, index).tolist() == backend.results.labels(alone).tolist()
        assert backend.results.mst(job, index).weight == alone.result.mst.weight


def test_one_search_serves_all_graphs_and_one_profile_all_choices_of_k(connect, count_calls):
    backend = connect(mst_cache_bytes=0)
    searches, profiles = count_calls("neighbour_graph"), count_calls("resolution_profile")
    dataset = scatter(backend, 200, 8)
    run(backend, dataset, method={"name": "paris"}, sweep={"neighbors": [5, 20, 10]})
    assert len(searches) == 1
    run(backend, dataset, sweep={"min_samples": [1, 3, 5]}, cut={"k": "auto"})
    assert (len(searches), len(profiles)) == (2, 1)


def test_variants_with_one_hierarchy_share_its_blob(backend):
    dataset, method = scatter(backend, 20_000), {"name": "hdbscan", "min_samples": 5}
    job = run(backend, dataset, method=method, sweep={"min_cluster_size": [50, 100, 200]})
    assert [path.suffix for path in files(backend, "results")].count(".hierarchy") == 1
    expected = backend.results.hierarchy(run(backend, dataset, method=method)).linkage()
    for variant in range(3):
        np.testing.assert_array_equal(backend.results.hierarchy(job, variant).linkage(), expected)


@pytest.mark.parametrize("k", [2, 256, 257, 3000])
@pytest.mark.parametrize("variants", [0, 1, 40])
def test_the_record_stays_small_and_the_whole_summary_comes_back(backend, k, variants):
    sweep = {"gini_threshold": np.linspace(0, 1, variants).tolist()} if variants else None
    job = run(backend, scatter(backend, 3000), cut={"k": k}, sweep=sweep)
    assert record_bytes(backend, job) < MOST_RECORDED_BYTES + 2000
    result = backend.results.whole(job).result
    assert len(result.sweep or []) == variants
    for variant, outcome in [(None, result), *enumerate(result.sweep or [])]:
        assert outcome.sizes == np.bincount(backend.results.labels(job, variant)).tolist()


def test_a_stored_summary_keeps_each_variants_outputs_and_the_warnings(backend):
    exponents = np.linspace(1.1, 3, 40).tolist()
    dataset = add(backend, [[0, 1], [1, 1], [4, 1], [6, 1]])
    job = run(backend, dataset, method={"name": "ward_p"}, scale="range", sweep={"p": exponents})
    assert job.result.is_brief
    assert [backend.results.outputs(job, index)["p"] for index in range(40)] == exponents
    assert [warning.code for warning in backend.results.whole(job).warnings] == ["constant_column"]


def started_sweep(backend):
    sweep = {"gini_threshold": [0.1, 0.3, 0.5, 0.7, 1]}
    job = backend.jobs.start(submit(backend, sweep=sweep, cut={"k": 2}).id)
    backend.task_pool(job, SWEEP).open(4)
    return job


def left_by_helpers(backend, job):
    return [index for index in range(5) if backend.results.find_outcome(job, index)]


def test_a_helper_leaves_only_an_expiring_counter_in_redis(backend):
    job = started_sweep(backend)
    help_with_job(backend, job, SWEEP)
    assert left_by_helpers(backend, job) == [1, 2, 3, 4]
    [pool] = backend.redis.keys("dendrocut:tasks:*")
    assert backend.redis.hkeys(pool) == [b"tasks", b"taken"]
    assert backend.redis.ttl(pool) > 0


def test_a_helper_stops_between_variants_once_a_job_waits(backend, monkeypatch):
    job, leave = started_sweep(backend), backend.results.leave_outcome
    monkeypatch.setattr(
        backend.results, "leave_outcome", lambda *given: (leave(*given), submit(backend))
    )
    assert help_with_job(backend, job, SWEEP)
    assert left_by_helpers(backend, job) == [1]


def test_a_task_that_was_taken_twice_is_still_fitted(backend, monkeypatch):
    job = started_sweep(backend)
    backend.task_pool(job, SWEEP).take()  # Its reply was lost.
    help_with_job(backend, job, SWEEP)
    assert left_by_helpers(backend, job) == [2, 3, 4]
    save = backend.results.save  # Only a sweep of more than a second is shared.
    monkeypatch.setattr(backend.results, "save", lambda *given: time.sleep(0.3) or save(*given))
    monkeypatch.setattr(backend, "warm_workers", lambda: 2)
    run_job(backend, job)
    monkeypatch.undo()
    sizes = [variant.sizes for variant in backend.jobs.get(job.id).result.sweep]
    alone = run(backend, sweep=job.request.sweep, cut={"k": 2})
    assert sizes == [variant.sizes for variant in alone.result.sweep]
