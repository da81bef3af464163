"""The page's controls, in headless Chromium."""

import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.support.generators import gaussian_blobs, noisy_clusters
from tests.oracles.samples import embedding, mixed_units
from tests.service.calls import npy_bytes, run_job, text_bytes, upload
from tests.service.explorer.actions import (
    MARKUP,
    cluster,
    download,
    expect_sizes,
    give_file,
    job_path,
    photograph,
)


def test_the_main_flow(page, service, client):
    answer = page.goto(service.url)
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    photograph(page, "empty")
    page.click("#example")
    expect(page.locator("#dataset")).to_contain_text("iris.csv: 150 rows × 4 columns")
    cluster(page, 3)
    expect(page.locator("#headline")).to_have_text("3 clusters of 150 rows, by genie")
    expect(page.locator("#scores")).to_contain_text("silhouette")
    photograph(page, "iris")

    page.get_by_role("slider", name="Cut").press("ArrowDown")
    expect(page.locator("#k")).to_have_value("4")
    expect(page.locator(".cluster .title")).to_have_count(4)
    page.locator("#dendrogram").scroll_into_view_if_needed()
    box = page.locator("#dendrogram").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + box["height"] - 70, steps=5)
    assert page.locator("#dendrogram").bounding_box() == pytest.approx(box, abs=1)
    page.mouse.up()
    k = int(page.input_value("#k"))
    assert k > 4
    cut = client.get(f"{job_path(page)}/labels", params={"k": k}).json()
    expect_sizes(page, cut["sizes"])

    saved = np.loadtxt(download(page, "labels.csv"), int, delimiter=",", skiprows=1)
    assert saved[:, 1].tolist() == cut["labels"]
    assert download(page, "tree.nwk").read_text().count(",") == 149

    page.click("#copy-curl")
    command = page.evaluate("navigator.clipboard.readText()")
    repeated = subprocess.run(command, shell=True, capture_output=True, check=True)
    assert json.loads(repeated.stdout)["result"]["labels"] == cut["labels"]

    page.fill("#k", "3")
    page.fill("#threshold", "0.9")
    expect(page.locator("[data-parameter=gini_threshold]")).to_have_value("0.9")
    expect(page.locator(".cluster .size")).to_have_text(["50", "98", "2"])
    expect(page.locator("#timing")).to_contain_text("Reused the cached spanning tree")
    page.reload()
    expect(page.locator("#headline")).to_have_text("3 clusters of 150 rows, by genie")
    expect_sizes(page, [50, 98, 2])


@pytest.mark.slow
def test_a_sweep_is_a_curve_whose_points_choose_the_variant(page, service, client):
    page.goto(service.url)
    page.click("#example")
    cluster(page, 3, gini_threshold="0.1, 0.3, 0.5, 0.7, 1")
    points = page.locator("#sweep circle")
    expect(points).to_have_count(5)
    points.first.press("Enter")
    expect(page.locator("#sweep")).to_contain_text("Showing 0.1")
    expect_sizes(page, client.get(job_path(page)).json()["result"]["sweep"][0]["sizes"])
    photograph(page, "sweep")


@pytest.mark.slow
def test_feature_weights_and_names_with_markup_stay_text(page, service):
    points, _ = noisy_clusters(300, 6, 3, "features", seed=3)
    header = ",".join(["name", MARKUP, *"bcdefghi"])
    lines = [",".join([f"{MARKUP}{row}", *map(str, point)]) for row, point in enumerate(points)]
    page.emulate_media(color_scheme="dark")
    page.goto(service.url)
    give_file(page, f"{MARKUP}.csv", "\n".join([header, *lines]).encode())
    expect(page.locator("#dataset")).to_contain_text(f"{MARKUP}0")
    cluster(page, 3, "a_ward_pb", p="2", beta="2")
    expect(page.locator("#weights tbody tr")).to_have_count(3)
    expect(page.locator("#weights")).to_contain_text(MARKUP)
    with page.expect_response(lambda answer: "x=0&" in answer.url):
        page.select_option("#x", label=MARKUP)
    assert page.locator("main img[onerror]").count() == 0
    photograph(page, "weights")


@pytest.mark.slow
def test_strings_show_exemplars_on_a_narrow_screen(page, service):
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(service.url)
    words = [stem + letter for stem in ("acacacacac", "ttttgtttttttg") for letter in "acgtnxyz"]
    give_file(page, "words.txt", "\n".join(words).encode())
    typical = page.locator(".examples li:first-child")
    expect(typical).to_have_text([re.compile("^acacacacac"), re.compile("^ttttgtttttttg")])
    expect(page.locator("#reason")).to_contain_text("parts the fewest nearest neighbours")
    expect(page.locator("#scatter-note")).to_contain_text("Similar rows lie together")
    page.fill("#search", "TTGZ")
    expect(page.locator("#rows td:last-child")).to_have_text(["ttttgtttttttgz"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    photograph(page, "strings")


@pytest.mark.slow
def test_errors_appear_beside_their_cause(page, service):
    page.goto(service.url)
    give_file(page, "holes.csv", b"x,y\n1,2\n3,NA\n5,7\n")
    expect(page.locator("#headline")).to_contain_text("of 3 rows")
    page.click("#reading summary")
    page.select_option("[name=missing]", "error")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#data-error")).to_contain_text("Line 3")
    assert not re.search(r"[=?`]", page.inner_text("#data-error"))
    photograph(page, "bad-file")
    page.select_option("[name=missing]", "mean")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#dataset")).to_contain_text("replaced by their column's mean")
    cluster(page, 2, gini_threshold="7")
    expect(page.locator("#job-error")).to_contain_text("gini_threshold")
    expect(page.locator("[aria-invalid=true]")).to_have_attribute("name", "method.gini_threshold")
    photograph(page, "bad-job")


@pytest.mark.slow
def test_a_large_job_is_shown_by_its_top_and_a_long_one_is_canceled(page, service, client):
    dataset = upload(client, npy_bytes(gaussian_blobs(200_000, 2, 0.3, seed=11)))["id"]
    job = run_job(
        client, {"include": "none"}, dataset=dataset, method={"name": "ward"}, cut={"k": 10}
    )
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#scatter-note")).to_have_text("A sample of 5,000 of the 200,000 rows.")
    expect_sizes(page, job["result"]["sizes"])
    photograph(page, "large")

    cluster(page, 2, "generalized_centroid")
    expect(page.locator("#stage")).to_have_text("Merging clusters…")
    photograph(page, "running")
    page.click("#cancel")
    expect(page.locator("#stage")).to_have_text("Canceled.")
    assert client.get(job_path(page)).json()["status"] == "canceled"


@pytest.mark.slow
@pytest.mark.parametrize("method", [{"name": "hdbscan"}, {"name": "dbscan", "eps": 0.3}])
def test_a_methods_own_clusters_are_shown_with_their_noise(page, service, client, method):
    points = np.vstack([gaussian_blobs(600, 2, 0.3, seed=12), [[-15, -15], [25, -15]]])
    job = run_job(client, data={"points": points.tolist()}, method=method)
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#clusters")).to_contain_text("noise")
    expect_sizes(page, [*job["result"]["sizes"], job["result"]["labels"].count(-1)])
    assert page.is_visible("#dendrogram") == (method["name"] == "hdbscan")
    photograph(page, method["name"])


@pytest.mark.slow
def test_it_asks_for_a_key(page, start_service):
    page.goto(start_service(DENDROCUT_API_KEYS="right").url)
    for key in "wrong", "right":
        page.fill("#key", key)
        page.press("#key", "Enter")
        if key == "wrong":
            expect(page.locator("#key-error")).to_contain_text("does not know this key")
            photograph(page, "key")
    expect(page.locator("#key-form")).to_be_hidden()
    page.click("#example")
    cluster(page, 2)
    expect(page.locator("#headline")).to_contain_text("2 clusters")


@pytest.mark.slow
def test_a_parameter_that_is_a_list_is_not_swept(page, service):
    page.goto(service.url)
    page.click("#example")
    cluster(page, 3, "gic", gini_thresholds="0.2, 0.6")
    expect(page.locator("#headline")).to_contain_text("3 clusters")


@pytest.mark.slow
def test_the_fix_of_a_jobs_warning_runs_it_again(page, service):
    page.goto(service.url)
    give_file(page, "units.csv", text_bytes(mixed_units(20)[0]))
    expect(page.locator("#reason")).to_contain_text("each was standardised")
    page.click("#settings > summary")
    page.select_option("#scale", "none")
    cluster(page, 3, "ward")
    expect(page.locator("#headline")).to_contain_text("by ward")
    page.reload()
    page.get_by_role("button", name="Standardise the columns").click()
    expect(page.locator(".cluster .size")).to_have_text(["60", "60", "60"])
    expect(page.locator("#scale")).to_have_value("zscore")


@pytest.mark.slow
def test_a_job_whose_data_is_gone_keeps_its_tree_and_sizes(page, service, client):
    job = run_job(client, data={"points": mixed_units(22)[0].tolist()}, cut={"k": 4})
    client.delete(f"/datasets/{job['dataset']}").raise_for_status()
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#dendrogram")).to_be_visible()
    expect_sizes(page, job["result"]["sizes"])
    expect(page.locator("#rows-panel")).to_be_hidden()


@pytest.mark.slow
def test_new_rows_keep_their_numbers_when_a_fix_leaves_some_out(page, service, client):
    dataset = upload(client, b"x,y\n0,0.5\n0,1\n9,9\n9,8\n")["id"]
    job = run_job(client, dataset=dataset, cut={"k": 2})
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator(".cluster .title")).to_have_count(2)
    give_file(page, "new.csv", b"y,x\n9,10\nNA,1\n3,0\n", to="#new-file")
    page.locator("#predict-error").get_by_role("button", name=re.compile("row.* gap")).click()
    with page.expect_download() as saved:
        page.click("#save-predictions")
    placed = np.genfromtxt(saved.value.path(), delimiter=",", skip_header=1, usecols=(0, 1))
    assert placed.tolist() == [[0, 1], [2, 0]]
    expect(page.locator("#predictions td:nth-child(n+4)")).to_have_text(["1", "2", "2", "1"])


@pytest.mark.slow
def test_an_alternative_cuts_the_tree_of_auto(page, service, client):
    points, _ = embedding(6, 100, seed=21)
    job = run_job(client, data={"points": points.tolist()}, method={"name": "auto"})
    k = job["result"]["alternatives"][1]["k"]
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#choice")).to_contain_text("how well the clusters recur")
    expect(page.locator("#timing")).to_contain_text("for the neighbour graph")
    page.get_by_role("button", name=f"{k} clusters", exact=True).click()
    expect(page.locator("#k")).to_have_value(str(k))
    assert job_path(page) == f"/jobs/{job['id']}"
    expect_sizes(page, client.get(f"{job_path(page)}/labels?k={k}").json()["sizes"])


@pytest.mark.slow
def test_clusters_that_are_a_trees_leaves_show_as_its_cut(page, service, client):
    job = run_job(client, data={"points": [[0], [5], [20]] * 10}, method={"name": "sting"})
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#k")).to_have_value("3")
    page.fill("#k", "2")
    expect(page.locator(".cluster .size")).to_have_text(["20", "10"])
