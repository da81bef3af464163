import pytest

from dendrocut.data.errors import InputError
from dendrocut.runtime.progress import report_progress
from dendrocut_workers.pipeline.attempt import run_job
from dendrocut_workers.pipeline.progress import ProgressTracker
from tests.workers.steps import add, damage, files, run, submit


def test_a_job_gives_its_tree_cut_and_mst(backend):
    job = run(backend, cut={"k": 2})
    result = job.result
    assert (job.status, job.progress.stage, job.progress.fraction) == ("succeeded", "done", 1)
    assert (result.n, result.k, result.sizes, result.sweep) == (8, 2, [4, 4], None)
    assert backend.results.labels(job).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    assert backend.results.hierarchy(job).linkage()[:, 2].tolist() == [1, 2, 3, 4, 5, 8, 8]
    assert result.mst.weight == backend.results.mst(job).weight == 40


def test_one_row_and_no_cut(backend):
    job = run(backend, add(backend, [[4, 2]]))
    assert (job.result.k, backend.results.labels(job)) == (None, None)
    assert backend.results.hierarchy(job).linkage().shape == (0, 4)


def test_the_cache_follows_numbers_scale_and_metric_alone(backend):
    points = [[1, 2], [3, 1], [5, 9]]
    plain, named = add(backend, points), add(backend, points, names=list("abc"))
    bypass = {"method": {"name": "genie", "mst_algorithm": "prim"}}
    for dataset, spec, expected in [
        (plain, bypass, "miss"),
        (plain, {}, "miss"),
        (plain, bypass, "miss"),
        (plain, {"method": {"name": "single"}, "metric": "euclidean"}, "hit"),
        (named, {"method": {"name": "genie", "gini_threshold": 0.1}}, "hit"),
        (plain, {"scale": "range"}, "miss"),
        (plain, {"scale": "zscore"}, "miss"),
        (plain, {"metric": "cosine"}, "miss"),
        (named, {"metric": "cosine"}, "hit"),
    ]:
        assert run(backend, dataset, **spec).result.mst.cache == expected, spec


def test_warnings_are_the_same_on_a_hit(backend):
    dataset = add(backend, [[0, 1], [1, 1], [4, 1]], columns=["x", "flat"])
    miss, hit = (run(backend, dataset, scale="range") for _ in range(2))
    assert hit.result.mst.cache == "hit"
    assert hit.warnings == miss.warnings
    assert [(w.code, "flat" in w.message) for w in hit.warnings] == [("constant_column", True)]


def test_every_variant_of_a_sweep_is_stored(backend):
    job = run(backend, cut={"k": 2}, sweep={"gini_threshold": [0.3, 1]})
    assert [(v.parameters, v.sizes) for v in job.result.sweep] == [
        ({"gini_threshold": 0.3}, [4, 4]),
        ({"gini_threshold": 1}, [7, 1]),
    ]
    assert (job.result.selected, job.result.sizes, job.result.mst.cache) == (0, [4, 4], "miss")
    assert backend.results.labels(job, 1).tolist() == [0] * 7 + [1]
    assert backend.results.hierarchy(job, 1).heights[-1] == 17
    assert backend.results.mst(job, 1).weight == 40
    with pytest.raises(InputError, match="from 0 to 1"):
        backend.results.labels(job, 2)


def test_the_mst_outlives_the_cache_entry_and_the_dataset(connect):
    backend = connect(mst_cache_bytes=6000)
    job = run(backend)
    run(backend, add(backend, [[1], [2]]))
    assert run(backend).result.mst.cache == "miss"
    run(backend, add(backend, [[1], [2]]))
    backend.datasets.delete(job.dataset)
    assert backend.results.mst(job).weights.tolist() == [1, 2, 3, 4, 5, 8, 17]


def test_running_an_attempt_twice_changes_nothing(backend):
    attempt = backend.jobs.start(submit(backend, cut={"k": 2}).id)
    run_job(backend, attempt)
    job = backend.jobs.get(attempt.id)
    run_job(backend, attempt)
    assert backend.jobs.get(job.id) == job
    assert backend.results.labels(job).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]


def test_bad_input_fails_with_its_row(backend):
    job = run(backend, add(backend, [[1, 2], [0, 0], [2, 1]]), metric="cosine")
    assert (job.status, job.error.status, job.error.row) == ("failed", 422, 1)


def test_a_deleted_dataset_fails_the_job_clearly(backend):
    job = submit(backend)
    backend.datasets.delete(job.dataset)
    run_job(backend, backend.jobs.start(job.id))
    assert backend.jobs.get(job.id).error.status == 410


def test_a_damaged_dataset_is_never_clustered(backend):
    dataset = add(backend)
    damage(*files(backend))
    assert "damaged" in run(backend, dataset).error.detail


def test_the_outer_stage_resumes_after_an_inner_one():
    tracker = ProgressTracker()
    with tracker.stage("merging"):
        with tracker.stage("mst"):
            assert tracker.progress.stage == "mst"
        assert tracker.progress.stage == "merging"
    assert set(tracker.timings()) == {"loading", "merging", "mst", "total"}


def test_variants_share_the_fraction_equally_and_it_never_falls():
    tracker, fractions = ProgressTracker(variants=4), []
    for turn in 0, 2, 1:
        with tracker.variant(turn):
            report_progress(10, 10)
        fractions.append(tracker.progress.fraction)
    assert fractions == [0.125, 0.625, 0.625]
