"""The page, in headless Chromium. EXPLORER_SCREENSHOTS names a folder for pictures of it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.generators import gaussian_blobs, noisy_clusters
from tests.oracles.samples import embedding, mixed_units
from tests.service.calls import npy_bytes, run_job, text_bytes, upload

BROWSERS = "chromium", "chromium-browser", "google-chrome"
MARKUP = "<img src=x onerror=alert(1)>"

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    binary = next(filter(None, map(shutil.which, BROWSERS)), None)
    if binary is None:
        pytest.skip(f"none of {', '.join(BROWSERS)} is on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=binary, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """Fails the test on any script error or breach of the content security policy."""
    faults = []
    with browser.new_context(viewport={"width": 1360, "height": 860}) as context:
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        yield page
    assert not faults


def photograph(page, name):
    if folder := os.environ.get("EXPLORER_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def give_file(page, name, content):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})


def cluster(page, k, method="genie", **parameters):
    page.select_option("#method", method)
    page.fill("#count", str(k))
    for name, value in parameters.items():
        page.locator("#parameters-box").evaluate("box => box.open = true")
        page.fill(f"[data-parameter={name}]", value)
    page.click("#run")


def shown_sizes(page):
    cells = page.locator("#sizes td:nth-child(2)").all_inner_texts()
    return [int(cell.replace(",", "")) for cell in cells]


def job_path(page):
    return f"/jobs/{page.url.partition('#job=')[2]}"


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
    box = page.locator("#dendrogram").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + box["height"] - 70, steps=5)
    page.mouse.up()
    k = int(page.input_value("#k"))
    assert k > 4
    cut = client.get(f"{job_path(page)}/labels", params={"k": k}).json()
    assert shown_sizes(page) == cut["sizes"]

    with page.expect_download() as saved:
        page.click("#save-labels")
    assert (
        np.loadtxt(saved.value.path(), int, delimiter=",", skiprows=1)[:, 1].tolist()
        == cut["labels"]
    )
    with page.expect_download() as saved:
        page.click("#save-newick")
    assert saved.value.path().read_text().count(",") == 149

    page.click("#copy-curl")
    command = page.evaluate("navigator.clipboard.readText()")
    repeated = subprocess.run(command, shell=True, capture_output=True, check=True)
    assert json.loads(repeated.stdout)["result"]["labels"] == cut["labels"]

    page.fill("#k", "3")
    page.fill("#threshold", "0.9")
    expect(page.locator("[data-parameter=gini_threshold]")).to_have_value("0.9")
    expect(page.locator("#sizes")).to_contain_text("98")
    expect(page.locator("#timing")).to_contain_text("Reused the cached spanning tree")
    page.reload()
    expect(page.locator("#headline")).to_have_text("3 clusters of 150 rows, by genie")
    assert shown_sizes(page) == [50, 98, 2]


def test_a_sweep_is_a_curve_whose_points_choose_the_variant(page, service, client):
    page.goto(service.url)
    page.click("#example")
    cluster(page, 3, gini_threshold="0.1, 0.3, 0.5, 0.7, 1")
    points = page.locator("#sweep circle")
    expect(points).to_have_count(5)
    points.first.press("Enter")
    expect(page.locator("#sweep")).to_contain_text("Showing 0.1")
    assert shown_sizes(page) == client.get(job_path(page)).json()["result"]["sweep"][0]["sizes"]
    photograph(page, "sweep")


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
    with page.expect_response(lambda answer: "x=0&y=1" in answer.url):
        page.select_option("#x", label=MARKUP)
    assert page.locator("main img").count() == 0
    photograph(page, "weights")


def test_strings_show_exemplars_on_a_narrow_screen(page, service):
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(service.url)
    words = [stem + letter for stem in ("acacacacac", "ttttgtttttttg") for letter in "acgtnxyz"]
    give_file(page, "words.txt", "\n".join(words).encode())
    cluster(page, "auto", "auto")
    expect(page.locator("#exemplars code")).to_have_text(["acacacacaca", "ttttgtttttttga"])
    expect(page.locator("#choice")).to_contain_text("parts the fewest nearest neighbours")
    expect(page.locator("#scatter")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    photograph(page, "strings")


def test_errors_appear_beside_their_cause(page, service):
    page.goto(service.url)
    give_file(page, "holes.csv", b"x,y\n1,2\n3,NA\n5,7\n")
    expect(page.locator("#data-error")).to_contain_text("Line 3")
    photograph(page, "bad-file")
    page.select_option("[name=missing]", "mean")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#dataset")).to_contain_text("replaced by their column's mean")
    cluster(page, 2, gini_threshold="7")
    expect(page.locator("#job-error")).to_contain_text("gini_threshold")
    expect(page.locator("[aria-invalid=true]")).to_have_attribute("name", "method.gini_threshold")
    photograph(page, "bad-job")


def test_a_large_job_is_shown_by_its_top_and_a_long_one_is_canceled(page, service, client):
    dataset = upload(client, npy_bytes(gaussian_blobs(200_000, 2, 0.3, seed=11)))["id"]
    job = run_job(
        client, {"include": "none"}, dataset=dataset, method={"name": "ward"}, cut={"k": 10}
    )
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#scatter-note")).to_have_text("A sample of 5,000 of the 200,000 rows.")
    assert shown_sizes(page) == job["result"]["sizes"]
    photograph(page, "large")

    cluster(page, 2, "generalized_centroid")
    expect(page.locator("#stage")).to_have_text("Merging clusters…")
    photograph(page, "running")
    page.click("#cancel")
    expect(page.locator("#stage")).to_have_text("Canceled.")
    assert client.get(job_path(page)).json()["status"] == "canceled"


@pytest.mark.parametrize("method", [{"name": "hdbscan"}, {"name": "dbscan", "eps": 0.3}])
def test_a_methods_own_clusters_are_shown_with_their_noise(page, service, client, method):
    points = np.vstack([gaussian_blobs(600, 2, 0.3, seed=12), [[-15, -15], [25, -15]]])
    job = run_job(client, data={"points": points.tolist()}, method=method)
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#sizes")).to_contain_text("noise")
    assert shown_sizes(page) == [*job["result"]["sizes"], job["result"]["labels"].count(-1)]
    assert page.is_visible("#dendrogram") == (method["name"] == "hdbscan")
    photograph(page, method["name"])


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


def test_a_parameter_that_is_a_list_is_not_swept(page, service):
    page.goto(service.url)
    page.click("#example")
    cluster(page, 3, "gic", gini_thresholds="0.2, 0.6")
    expect(page.locator("#headline")).to_contain_text("3 clusters")


def test_the_scale_is_left_to_the_service_unless_it_is_chosen(page, service):
    page.goto(service.url)
    give_file(page, "units.csv", text_bytes(mixed_units(20)[0]))
    cluster(page, 3)
    expect(page.locator("#warnings")).to_contain_text("of the variance")
    page.reload()
    expect(page.locator("#warnings")).to_contain_text("of the variance")
    cluster(page, 3, "auto")
    expect(page.locator("#choice")).to_contain_text("each was standardised")
    page.select_option("#scale", "auto")
    cluster(page, 3, "ward")
    expect(page.locator("#headline")).to_contain_text("by ward")
    assert shown_sizes(page) == [60, 60, 60]


def test_an_alternative_cuts_the_tree_of_auto(page, service, client):
    points, _ = embedding(6, 100, seed=21)
    job = run_job(client, data={"points": points.tolist()}, method={"name": "auto"})
    k = job["result"]["alternatives"][1]["k"]
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator("#choice")).to_contain_text("how well the clusters recur")
    expect(page.locator("#timing")).to_contain_text("for the neighbour graph")
    page.get_by_role("button", name=f"k = {k} (").click()
    expect(page.locator("#k")).to_have_value(str(k))
    assert job_path(page) == f"/jobs/{job['id']}"
    assert shown_sizes(page) == client.get(f"{job_path(page)}/labels?k={k}").json()["sizes"]
