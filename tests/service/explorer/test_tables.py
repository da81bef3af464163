"""An ordinary table on the page: its roles, its cards, and jobs that are sent again."""

import pytest
from playwright.sync_api import expect

from tests.oracles.customers import customers
from tests.service.explorer.actions import cluster, give_file, job_path, photograph, unfold

pytestmark = pytest.mark.slow


@pytest.fixture
def dropped(page, service):
    page.goto(service.url)
    give_file(page, "customers.csv", customers()[0])
    expect(page.locator(".cluster .title")).to_have_count(3)
    return page


def test_a_table_needs_no_option_and_a_role_can_be_changed(dropped, client):
    page = dropped
    expect(page.locator(".cluster").first).to_contain_text("last order about 11 months ago")
    expect(page.locator("#as-of")).to_contain_text("2026-06-30")
    expect(page.get_by_label("Role of last_order")).to_have_value("date")
    expect(page.get_by_label("Role of customer_id")).to_have_value("id")
    expect(page.locator("#heatmap img")).to_be_visible()
    unfold(page, "#preparation-panel")
    expect(page.locator("#preparation")).to_contain_text("days before the latest date")
    photograph(page, "customers")

    for column in "last_order", "plan":
        with page.expect_response("**/clusters?*"):
            page.get_by_label(f"Role of {column}").select_option("id")
    expect(page.get_by_label("Role of last_order")).to_have_value("id")
    uses = client.get(job_path(page)).json()["result"]["preparation"]
    assert not {"last_order", "plan"} & {use["column"] for use in uses if use["used"]}
    expect(page.locator("#as-of")).to_be_hidden()


def test_another_method_keeps_the_preparation_until_a_metric_is_chosen(dropped, client):
    page = dropped
    cluster(page, 2, "ward")
    expect(page.locator("#headline")).to_have_text("2 clusters of 450 rows, by ward")
    assert client.get(job_path(page)).json()["request"]["prepare"] == "auto"
    page.reload()
    expect(page.locator("#headline")).to_contain_text("by ward")
    expect(page.locator("#prepare")).to_be_checked()
    unfold(page, "#settings")
    page.select_option("#metric", "manhattan")
    expect(page.locator("#prepare")).not_to_be_checked()
