"""What a job says that it will take, against what it takes."""

import re

import numpy as np
import pytest
from scipy.sparse import random_array

from dendrocut.data import Points, SparsePoints, Strings
from dendrocut.data.dataset import Dataset
from dendrocut.data.errors import InputError
from dendrocut.distances import METRICS, make_space
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.registry import METHODS
from dendrocut.methods.warmup import warm_everything
from dendrocut.resources.jobs import FIXED_BYTES
from dendrocut.resources.texts import MODEL_BYTES
from tests.support.memory import traced_peak
from tests.support.tickets import tickets
from tests.workers.steps import add, files, run, submit

# The fixed allowance would hide every error on data this small, so it is left out.
SMALL_OBJECTS = 300_000


def blobs(n, d):
    random = np.random.default_rng(n)
    points = random.normal(size=(n, d)) + 5 * random.normal(size=(4, d))[random.integers(4, size=n)]
    points[1] = points[0]
    return points


def check_bounds(backend, dataset, small, request, untraced=0, slack=4):
    run(backend, small, **request)  # Loading kernels takes memory too.
    job, peak = traced_peak(lambda: run(backend, dataset, **request))
    assert job.status == "succeeded", job.error
    stated = job.request.memory_needed(dataset, backend.thread_count)
    stated += SMALL_OBJECTS - FIXED_BYTES
    assert (stated - 1.3 * untraced) / slack <= peak <= stated - untraced
    on_disk = sum(path.stat().st_size for path in files(backend, f"results/{job.id}"))
    assert on_disk <= job.stored_bytes <= job.request.storage_needed(dataset)
    assert job.stored_bytes <= on_disk + 4096 * len(files(backend, f"results/{job.id}"))


@pytest.fixture(scope="module", autouse=True)
def _loaded_kernels():
    """A small job does not reach those that serve only larger data."""
    warm_everything()


@pytest.fixture
def backend(connect):
    return connect(mst_cache_bytes=0, threads=2)


@pytest.mark.sampled(most=2)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_takes_no_more_than_it_states_nor_far_less(backend, name):
    method = METHODS[name]
    request = {"method": {"name": name, **method.traits.warm_up_parameters}, "scores": []}
    request |= {"cut": {"k": 2}} if method.traits.takes_cut else {}
    narrow = 500 if name == "ward_p" else 3000
    wide = 50 if name == "model_based" else min(64, method.traits.most_columns)
    for n, d in (narrow, 2), (narrow // 4, wide):
        check_bounds(backend, add(backend, blobs(n, d)), add(backend, blobs(300, d)), request)


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize(
    ("request_", "d"),
    [
        ({"cut": {"k": "auto"}}, 2),
        ({"cut": {"k": "auto"}}, 24),
        ({"method": {"name": "auto"}}, 24),
        ({"method": {"name": "kmeans"}, "cut": {"k": "auto"}}, 2),
        ({"cut": {"k": 1000}, "scores": ["silhouette", "calinski_harabasz"]}, 100),
        ({"scale": "zscore", "metric": "correlation"}, 100),
        ({"sweep": {"min_samples": list(range(10, 20))}}, 2),
        ({"method": {"name": "paris"}, "sweep": {"neighbors": list(range(10, 20))}}, 2),
    ],
    ids=str,
)
def test_options_and_sweeps_stay_within_what_is_stated(backend, request_, d):
    small = add(backend, blobs(1000 if "scores" in request_ else 100, d))
    check_bounds(backend, add(backend, blobs(3000 if d == 2 else 1200, d)), small, request_)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "metric"), [("average", "manhattan"), ("complete", "cosine")])
def test_linkages_of_many_rows_hold_a_bounded_matrix(backend, name, metric):
    request = {"method": {"name": name}, "metric": metric, "scores": []}
    check_bounds(backend, add(backend, blobs(16_000, 10)), add(backend, blobs(300, 10)), request)
    many = add(backend, blobs(200_000, 10))
    assert submit(backend, many, **request).request.memory_needed(many, 2) < 0.7e9


@pytest.mark.slow
@pytest.mark.parametrize("k", [10, 60])
def test_kmeans_from_a_sample_is_counted(backend, k):
    request = {"method": {"name": "kmeans"}, "cut": {"k": k}}
    check_bounds(backend, add(backend, blobs(20_000, 60)), add(backend, blobs(300, 60)), request)


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_", [{"metric": "cosine"}, {"method": {"name": "kmeans"}, "cut": {"k": 20}}], ids=str
)
def test_sparse_rows_and_their_names_are_counted(backend, request_):
    def sparse(n):
        points = SparsePoints.of(random_array((n, 5000), density=0.01, rng=n))
        return backend.datasets.add(Dataset(points, [f"row {i}" * 20 for i in range(n)]))[0]

    check_bounds(backend, sparse(2000), sparse(300), request_)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["semantic", "tfidf"])
@pytest.mark.parametrize("name", ["auto", "kmeans", "gaussian_mixture", "sting"])
def test_the_vectors_of_texts_are_counted(backend, name, metric):
    # Real texts have many rare words, which the estimate counts on.
    letters = np.random.default_rng(0).choice(list("abcdefghijklmnopqrst"), (864, 5, 3))
    rare = (" ".join(map("".join, words)) for words in letters)
    texts = [f"{text} {words}" for text, words in zip(tickets()[0] * 4, rare, strict=True)]
    dataset, small = (
        backend.datasets.add(Dataset(Strings.of(each)))[0] for each in (texts, texts[::9])
    )
    request = {"method": {"name": name}, "metric": metric, "cut": {"k": 3}}
    # Python does not trace the model's memory. Word weights are priced for a script without spaces.
    allowance = {"untraced": MODEL_BYTES} if metric == "semantic" else {"slack": 8}
    check_bounds(backend, dataset, small, request, **allowance)


@pytest.mark.parametrize("name", [m.name for m in METRICS.values() if "points" in m.kinds])
def test_no_metric_copies_the_data_more_often_than_is_counted(name):
    shape = (100_000, 2) if name == "haversine" else (4000, 128)
    points = Points.of(np.random.default_rng(0).random(shape))
    make_space(points, name)
    _, peak = traced_peak(lambda: make_space(points, name))
    copies = 0 if METRICS[name].feels_units else sum(METRICS[name].copies)
    assert peak <= copies * points.values.nbytes + SMALL_OBJECTS


def test_a_method_that_does_not_state_its_needs_cannot_be_used():
    class Silent(BaseMethod):
        def fit(self, context): ...

    with pytest.raises(TypeError, match="needs"):
        Silent(name="silent")


@pytest.mark.parametrize(
    ("fitting", "too_large"),
    [
        ({"cut": {"k": 2}}, {"cut": {"k": "auto"}}),
        ({"sweep": {"min_samples": [1, 2]}}, {"sweep": {"min_samples": [1, 2, 100]}}),
        (
            {"method": {"name": "gaussian_mixture"}, "cut": {"k": 2}},
            {"method": {"name": "gaussian_mixture"}, "cut": {"k": 20_000}},
        ),
    ],
)
def test_a_refusal_names_only_methods_that_are_then_accepted(connect, fitting, too_large):
    backend = connect(worker_memory_bytes=60_000_000, threads=2)
    dataset = add(backend, blobs(20_000, 4))
    assert submit(backend, dataset, **fitting).status == "queued"
    with pytest.raises(InputError, match="budget of 60 MB") as refusal:
        submit(backend, dataset, **too_large)
    advised = re.findall(r"\w+", str(refusal.value).partition("no sweep:")[2])
    accepted = []
    for name in METHODS:
        try:
            submit(backend, dataset, **too_large | {"method": {"name": name}, "sweep": None})
        except ValueError:
            continue
        accepted.append(name)
    assert advised == accepted


@pytest.mark.parametrize("value", ["x" * 1000, 10**1000], ids=["text", "integer"])
def test_no_parameter_of_a_sweep_takes_a_long_value(backend, value):
    dataset = add(backend)
    for name, method in METHODS.items():
        for parameter in method.model_fields.keys() - {"name"}:
            given = {"method": {"name": name, **method.traits.warm_up_parameters}}
            given |= {"cut": {"k": 2}} if method.traits.takes_k else {}
            with pytest.raises(InputError):
                submit(backend, dataset, **given, sweep={parameter: [value]})


def test_a_few_rows_that_follow_many_pay_for_those(connect):
    roomy, few = connect(threads=2), blobs(30, 400)
    small, large = (
        run(roomy, add(roomy, blobs(n, 400)), method={"name": "kmeans"}, cut={"k": 2})
        for n in (40, 3000)
    )
    request, rows = {"method": {"name": "kmeans"}, "cut": {"k": 2}}, add(roomy, few)
    needed = submit(roomy, rows, follows=small.id, **request).request.memory_needed(rows, 2)
    tight = connect(worker_memory_bytes=needed + 3000 * 400 * 8, threads=2)
    assert submit(tight, rows, follows=small.id, **request).status == "queued"
    with pytest.raises(InputError, match="the earlier rows take"):
        submit(tight, rows, follows=large.id, **request)
