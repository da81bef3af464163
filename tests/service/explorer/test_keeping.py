"""A clustering lives on in the page: it is named, kept, corrected, followed and handed over."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect

import dendrocut
from tests.oracles.customers import customers
from tests.service.calls import run_job, upload
from tests.service.explorer.actions import (
    MARKUP,
    download,
    expect_sizes,
    give_file,
    job_path,
    photograph,
    unfold,
)
from tests.support.reports import ReadReport

pytestmark = pytest.mark.slow

TITLES = ["Lapsed", "Big spenders", "App users"]
# By single linkage: 0 and 1, then 100 to 131 in three parts, then 400 and 401.
LINE = [0, 1, 100, 101, 104, 105, 106, 130, 131, 400, 401]


def later_customers(first=0):
    """January's 450 and 150 more, backwards, so that a fresh job would number them otherwise."""
    header, *rows = customers(600)[0].splitlines(keepends=True)
    return header + b"".join(reversed(rows[first:]))


def open_job(page, service, job, k):
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator(".cluster .title")).to_have_count(k)


def line_job(client, shift, **request):
    """Each test has its own `shift`, and so its own dataset."""
    table = "name,x\n" + "".join(f"row {x},{x + shift}\n" for x in LINE)
    dataset = upload(client, table.encode())["id"]
    return run_job(client, dataset=dataset, method={"name": "single"}, cut={"k": 3}, **request)


def card(page, number):
    return page.locator(f".cluster:has(button[value='{number}'])")


def edit(page, number):
    page.get_by_label(f"Edit cluster {number}").press("Enter")


def rename(page, number, title):
    edit(page, number)
    page.keyboard.type(title)
    page.keyboard.press("Enter")
    expect(page.locator(".cluster .title", has_text=title)).to_be_visible()
    expect(page.locator("#editor")).to_be_hidden()


def merge(page, number, other):
    edit(page, number)
    page.get_by_label("Merge with").select_option(str(other))
    page.get_by_role("button", name="Merge", exact=True).click()


def expect_clusters(page, sizes):
    """By number, once the service has described them."""
    names = [f"● {number} ·" for number in sizes]
    expect(page.locator(".cluster button[value]")).to_contain_text(names)
    expect_sizes(page, sizes.values())
    expect(page.locator(".cluster", has_text="Typical rows")).to_have_count(len(sizes))


def colour_of(page, number):
    return card(page, number).evaluate("card => getComputedStyle(card).borderTopColor")


def test_january_is_named_merged_followed_by_february_and_reported(page, service, client):
    page.goto(service.url)
    give_file(page, "January.csv", customers()[0])
    expect_clusters(page, {0: 150, 1: 150, 2: 150})
    colour = colour_of(page, 2)
    for number, title in enumerate(TITLES):
        rename(page, number, title)
    expect(page.get_by_label("Edit cluster 2")).to_be_focused()
    page.check("#keep")
    expect(page.locator("#job-name")).to_have_value("January")
    merge(page, 1, 0)
    expect_clusters(page, {0: 300, 2: 150})
    expect(page.locator("#last-step")).to_contain_text("Merged 0 and 1.")

    page.click("#next-month")
    give_file(page, "February.csv", later_customers(), "#next-file")
    expect_clusters(page, {0: 400, 2: 200})
    expect(page.locator(".cluster .title")).to_have_text([" · Lapsed", " · App users"])
    assert colour_of(page, 2) == colour
    expect(page.locator("#changes-title")).to_have_text("What changed: 2 go on")
    expect(page.locator("#change-list tbody tr").last).to_contain_text("App users150200+33%Goes on")
    expect(page.locator("#move-list")).to_contain_text("450 rows in both, 0 moved")
    expect(page.locator("#steps li")).to_contain_text(["January", "Merged", "with February"])
    expect(page.locator("#kept-jobs")).to_contain_text("February")
    assert client.get(job_path(page)).json()["keep"]
    assert len(download(page, "moves.csv").read_text().splitlines()) == 1 + 150
    photograph(page, "february")

    with page.context.expect_page() as opened:
        page.click("#open-report")
    report = opened.value
    expect(report.locator("h1")).to_have_text("February")
    expect(report.locator(".since")).to_contain_text("2 clusters go on")
    expect(report.locator(".card h3")).to_have_text(["0 · Lapsed", "2 · App users"])
    expect(report.locator("#changes")).to_contain_text("150 rows joined")
    expect(report.locator(".card").last).to_have_css("border-top-color", colour)
    for shown in page, report:
        shown.set_viewport_size({"width": 360, "height": 740})
        assert shown.evaluate("document.documentElement.scrollWidth") == 360


def test_a_kept_job_opens_from_the_start_without_its_dataset_and_takes_more_rows(
    page, service, client
):
    dataset = upload(client, customers(420)[0])["id"]
    job = run_job(client, dataset=dataset, method={"name": "auto"}, keep=True, name=MARKUP)
    client.delete(f"/datasets/{dataset}")
    page.goto(service.url)
    page.locator("#kept").get_by_role("link", name=MARKUP).click()
    expect_clusters(page, {0: 140, 1: 140, 2: 140})
    page.click("#next-month")
    page.check("#append")
    give_file(page, "wrong.csv", b"a,b\n1,2\n3,4\n5,6\n", "#next-file")
    expect(page.locator("#next-error")).not_to_be_empty()
    assert job_path(page) == f"/jobs/{job['id']}"
    give_file(page, "more.csv", later_customers(540), "#next-file")
    expect_clusters(page, {0: 160, 1: 160, 2: 160})
    expect(page.locator("#dataset")).to_contain_text("480 rows")
    page.click("#check-stability")
    expect(page.locator(".cluster .stability")).to_have_count(3)
    expect_clusters(page, {0: 160, 1: 160, 2: 160})


def test_a_dropped_later_file_is_transposed_as_the_first_was(page, service, client):
    first = b"gene,a,b,c,d\ng1,0,1,50,51\ng2,0,2,60,61\n"
    dataset = upload(client, first, transpose=True)["id"]
    job = run_job(client, dataset=dataset, method={"name": "single"}, cut={"height": 9})
    open_job(page, service, job, 2)
    page.click("#next-month")
    dropped = page.evaluate_handle(
        """(text) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], "later.csv"));
          return transfer;
        }""",
        "gene,e,c,d,a,b\ng1,52,50,51,0,1\ng2,60,60,61,0,2\n",
    )
    page.dispatch_event("#next", "drop", {"dataTransfer": dropped})
    expect_clusters(page, {0: 2, 1: 3})
    assert client.get(job_path(page)).json()["follows"] == job["id"]


def test_splits_and_moves_are_undone_and_later_titles_stay(page, service, client):
    job = line_job(client, 1000, keep=True, name="Line")
    open_job(page, service, job, 3)
    edit(page, 1)
    page.get_by_role("button", name="Split", exact=True).click()
    expect_clusters(page, {0: 2, 1: 5, 2: 2, 3: 2})
    expect(card(page, 3)).to_contain_text("Split from cluster 1")
    split = job_path(page)

    for row in 0, 1:
        page.get_by_label(f"Move row {row}", exact=True).check()
    page.select_option("#move-to", "3")
    page.get_by_role("button", name="Move", exact=True).click()
    expect_clusters(page, {1: 5, 2: 2, 3: 4})
    expect(page.locator("#headline")).to_contain_text("3 clusters")
    card(page, 3).locator("button[value]").click()
    expect(page.locator("#rows-note")).to_have_text("1 to 4 of 4")
    rename(page, 2, MARKUP)

    page.click("#undo")
    expect_clusters(page, {0: 2, 1: 5, 2: 2, 3: 2})
    expect(page.locator("#last-step")).to_contain_text("Split 1 in 2.")
    page.click("#undo")
    expect_clusters(page, {0: 2, 1: 7, 2: 2})
    expect(card(page, 2)).to_contain_text(MARKUP)
    assert not client.get(split).json()["keep"]
    unfold(page, "#history")
    page.get_by_role("link", name="Later: Split 1 in 2").click()
    expect_clusters(page, {0: 2, 1: 5, 2: 2, 3: 2})


def test_a_title_at_another_cut_goes_to_the_cluster_that_was_shown(page, service, client):
    job = line_job(client, 2000)
    open_job(page, service, job, 3)
    rename(page, 2, "High")
    page.fill("#k", "5")
    expect_clusters(page, {0: 2, 1: 2, 2: 3, 3: 2, 4: 2})
    rename(page, 3, "Thirties")
    expect_clusters(page, {0: 2, 1: 3, 2: 2, 3: 2, 4: 2})
    settled = client.get(job_path(page)).json()
    assert settled["follows"] == job["id"]
    titles = [settled["titles"].get(str(number)) for number in settled["result"]["labels"]]
    assert titles == [None] * 7 + ["Thirties"] * 2 + ["High"] * 2
    assert client.get(f"/jobs/{job['id']}").json()["titles"] == {"2": "High"}


def test_a_row_is_moved_by_its_place_in_the_file_after_dropped_ones(page, service, client):
    dataset = upload(client, b"x,y\n,1\n0,0\n1,0\n2,0\n70,0\n71,0\n", missing="drop")["id"]
    open_job(page, service, run_job(client, dataset=dataset, cut={"k": 2}), 2)
    page.get_by_label("Move row 2").check()
    page.select_option("#move-to", "1")
    page.get_by_role("button", name="Move", exact=True).click()
    expect_clusters(page, {0: 2, 1: 3})
    assert client.get(job_path(page)).json()["result"]["labels"] == [0, 0, 1, 1, 1]


def test_two_jobs_are_compared_and_the_model_and_the_report_are_saved(page, service, client):
    job = line_job(client, 3000)
    other = run_job(client, dataset=job["dataset"], method={"name": "single"}, cut={"k": 2})
    open_job(page, service, job, 3)
    unfold(page, "#compare")
    page.select_option("#other-job", other["id"])
    expect(page.locator("#overlaps")).to_contain_text("9 of the 11 rows")
    expect(page.locator("#overlaps td:not(:first-child)")).to_have_text(["2", "", "7", "", "", "2"])
    page.fill("#k", "2")
    model = dendrocut.load(download(page, "model.dendrocut"))
    assert model.predict({"x": [3002, 3120, 3399]}).tolist() == [0, 0, 1]
    report = ReadReport(download(page, "report.html").read_bytes())
    assert report[".headline"] == "11 rows in 2 clusters."


def test_new_rows_that_are_like_no_cluster_are_marked(page, service, client):
    def table(points):
        rows = (f"row {row},{x},{y}\n" for row, (x, y) in enumerate(points))
        return f"name,x,y\n{''.join(rows)}".encode()

    known = np.random.default_rng(29).normal(size=(200, 2)) + np.repeat([[0], [20]], 100, axis=0)
    dataset = upload(client, table(known))["id"]
    open_job(page, service, run_job(client, dataset=dataset, cut={"k": 2}), 2)
    rename(page, 0, "Near")
    give_file(page, "new.csv", table([(0, 0), *(known[100:160] * [100, 1])]), "#new-file")
    expect(page.locator("#predictions")).to_contain_text("61 rows. 60 are like no cluster.")
    expect(page.locator("#predictions .warnings")).to_contain_text("'x'")
    expect(page.locator("#predictions tbody tr").first).to_contain_text("0 · Near")
    page.get_by_label("List only the rows").check()
    expect(page.locator("#predictions tbody tr")).to_have_count(60)
    with page.expect_download() as saved:
        page.click("#save-predictions")
    first, second, *_ = csv.DictReader(io.StringIO(saved.value.path().read_text("utf-8-sig")))
    assert (first["name"], first["cluster_title"], first["novel"]) == ("row 0", "Near", "false")
    assert second["novel"] == "true"
