"""Near-duplicates on the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.calls import npy_bytes, run_job, upload
from tests.service.explorer.actions import download, give_file, photograph

pytestmark = pytest.mark.slow


def test_a_distance_gives_groups_with_a_row_to_keep(page, service):
    page.goto(service.url)
    give_file(page, "towns.csv", b"town,x,y\nAyr,0,0\nBude,1,0\nCork,2,0\nDeal,50,9\nEly,90,70\n")
    expect(page.locator("#result")).to_be_visible()
    page.evaluate("document.getElementById('settings').open = true")
    page.fill("#height", "3")
    page.click("#run")
    expect(page.locator("#headline")).to_have_text(
        "1 group of near-duplicates: 2 of 5 rows could go"
    )
    expect(page.locator(".cluster li")).to_have_text(["Keep Bude", "Ayr", "Cork"])
    expect(page.locator("#verdict")).to_be_hidden()
    photograph(page, "duplicates")
    assert '1,"Bude",0,true' in download(page, "duplicates.csv").read_text()


def test_a_tree_that_ends_at_the_height_is_not_drawn(page, service, client):
    points = np.random.default_rng(28).uniform(0, 1e6, (110_000, 2))
    points[1] = points[0]
    dataset = upload(client, npy_bytes(points))["id"]
    job = run_job(client, dataset=dataset, method={"name": "auto"}, cut={"height": 0.01})
    page.goto(f"{service.url}/#job={job['id']}")
    expect(page.locator(".cluster li")).to_have_text(["Keep Row 0", "Row 1"])
    expect(page.locator("#tree-panel")).to_be_hidden()
    page.click(".cluster")
    expect(page.locator("#rows-note")).to_have_text("1 to 2 of 2")
    expect(page.locator("#result-error")).to_be_empty()
