"""How far to trust a result, on the page: the verdict, doubtful rows, outliers and stability."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.calls import npy_bytes, run_job, upload
from tests.service.explorer.actions import download, expect_sizes, give_file, job_path, photograph

pytestmark = pytest.mark.slow


def as_file(points):
    return "\n".join(["width,height", *(f"{x:.4f},{y:.4f}" for x, y in points)]).encode()


def groups(size, distance):
    centres = np.repeat([[0, 0], [distance, 0], [0, distance]], size, axis=0)
    return centres + np.random.default_rng(7).normal(size=centres.shape)


def open_job(page, service, client, points, **request):
    job = run_job(client, dataset=upload(client, npy_bytes(points))["id"], **request)
    page.goto(f"{service.url}/#job={job['id']}")
    return f"/jobs/{job['id']}"


def column(page, place):
    return page.locator(f"#rows td:nth-child({place})")


def test_the_verdict_leads_and_names_the_cut_that_it_is_about(page, service, client):
    page.goto(service.url)
    give_file(page, "groups.csv", as_file(groups(80, 12)))
    expect_sizes(page, [80, 80, 80])
    reason = client.get(job_path(page)).json()["result"]["structure"]["reason"]
    expect(page.locator("#verdict")).to_have_text(f"Clear clusters. {reason}")
    page.fill("#k", "5")
    expect(page.locator("#verdict strong")).to_have_text("Clear clusters at k = 3.")


def test_formless_rows_stay_whole_until_they_are_split_anyway(page, service):
    page.goto(service.url)
    give_file(page, "cloud.csv", as_file(np.random.default_rng(4).normal(size=(400, 2))))
    expect(page.locator("#headline")).to_have_text("One cluster of 400 rows")
    expect(page.locator("#verdict")).to_contain_text("No real clusters.")
    expect(page.locator(".cluster")).to_contain_text("no others to differ from")
    expect(page.locator("#scatter")).to_be_visible()
    for part in "#warnings", "#tree-panel", "#levels", "#check-stability", "#heatmap-panel":
        expect(page.locator(part)).to_be_hidden()
    photograph(page, "formless")

    page.get_by_role("button", name="anyway").click()
    expect(page.locator("#headline")).to_contain_text("clusters of 400 rows")
    expect(page.locator("#verdict")).to_contain_text("No real clusters.")
    expect(page.locator("#verdict button")).to_have_count(0)
    expect(page.locator("#check-stability")).to_be_visible()


def test_doubtful_rows_and_outliers_are_listed_worst_first(page, service, client):
    points = np.vstack([groups(100, 3), [[-10, -2], [-4, -15]]])
    path = open_job(page, service, client, points, method={"name": "ward"}, cut={"k": 3})
    found = client.get(f"{path}/confidence").json()
    assert (found["outliers"], found["doubtful"] > 1) == ([300, 301], True)
    page.get_by_role("button", name="2 rows belong nowhere").click()
    expect(page.locator("#rows-title")).to_have_text("Rows that belong nowhere")
    expect(column(page, 2)).to_have_text(["301", "300"])
    expect(page.locator("#scatter-key")).to_have_text(
        "Faint rows are doubtful. Ringed rows belong nowhere."
    )

    page.get_by_role("button", name=f"{found['doubtful']} rows are doubtful").click()
    rows = np.argsort(found["confidence"][:300], kind="stable")[: found["doubtful"]]
    expect(column(page, 2)).to_have_text([str(row) for row in rows])
    expect(column(page, 3)).to_have_text([f"{found['confidence'][row]:.2f}" for row in rows])
    expect(column(page, 4)).to_contain_text([str(found["second"][row]) for row in rows])
    photograph(page, "doubtful")
    page.click("#all-rows")
    expect(page.locator("#rows-note")).to_have_text("1 to 50 of 302")


def test_noise_is_not_doubtful(page, service, client):
    method = {"name": "dbscan", "eps": 0.6, "min_samples": 5}
    path = open_job(page, service, client, groups(100, 12), method=method)
    assert -1 in client.get(f"{path}/labels").json()["labels"]
    assert client.get(f"{path}/confidence").json()["doubtful"] == 0
    expect(page.locator("#rows th").nth(2)).to_have_text("Confidence")
    expect(page.get_by_role("button", name="doubtful")).to_have_count(0)


def test_many_rows_are_checked_on_a_click(page, service, client):
    open_job(page, service, client, groups(17_000, 12), method={"name": "kmeans"}, cut={"k": 3})
    expect(page.locator("#rows th")).to_have_count(4)
    expect(page.locator("#details")).not_to_be_checked()
    page.click("#check-rows")
    expect(page.locator("#rows th").nth(2)).to_have_text("Confidence")
    expect(page.locator("#check-rows")).to_be_hidden()


def test_one_button_gives_the_shown_cut_its_stability_and_the_tree_its_support(
    page, service, client
):
    open_job(page, service, client, groups(40, 12), method={"name": "ward"}, cut={"k": 3})
    page.fill("#k", "5")
    page.click("#check-stability")
    expect(page.locator(".cluster .stability")).to_have_count(5)
    stability = client.get(job_path(page)).json()["result"]["stability"]
    expect(page.locator(".cluster .stability")).to_contain_text([f"{x:.2f}" for x in stability])
    stable = sum(index >= 0.75 for index in stability)
    expect(page.locator("#stability")).to_contain_text(f"100 resampled fits, {stable} of 5")
    support = client.get(f"{job_path(page)}/dendrogram").json()["support"]
    expect(page.locator("#dendrogram .support").first).to_have_text(f"{100 * support[-2]:.0f}")
    expect(page.locator("#check-stability")).to_be_hidden()
    photograph(page, "stability")

    page.fill("#k", "3")
    expect(page.locator("#check-stability")).to_be_visible()
    expect(page.locator(".cluster .stability")).to_have_count(0)


def test_a_table_comes_with_its_details_unless_they_are_unticked(page, service, client):
    def header(name):
        return next(csv.reader(download(page, name).read_text().splitlines()))

    open_job(page, service, client, groups(20, 12), cut={"k": 3})
    expect_sizes(page, [20, 20, 20])
    assert header("table.csv")[2:] == ["cluster", "cluster_title", "confidence", "outlier"]
    page.uncheck("#details")
    assert header("table.csv")[2:] == ["cluster"]
    assert header("confidence.csv") == ["row", "label", "confidence", "second", "outlier"]
