"""A file of tickets on the page, in headless Chromium."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.service.explorer.actions import MARKUP, cluster, give_file, photograph, unfold
from tests.support.tickets import NEW_TICKETS, tickets

SUBJECTS = [re.compile(word) for word in ("card", "parcel", "password|login")]


def ticket_file():
    writer = csv.writer(file := io.StringIO())
    writer.writerow(["id", "date", "channel", "text"])
    for row, text in enumerate(tickets()[0]):
        writer.writerow([f"T-{row}", f"2026-03-{row % 28 + 1:02}", ["mail", "chat"][row % 2], text])
    return file.getvalue().encode()


@pytest.mark.slow
def test_tickets_get_topics_and_a_typed_text_finds_its_own(page, service):
    page.goto(service.url)
    give_file(page, "tickets.csv", ticket_file())
    expect(page.locator("#embedding")).to_contain_text("with the model")
    page.fill("#k", "3")
    expect(page.locator(".cluster .title")).to_have_text(SUBJECTS)
    expect(page.locator(".cluster .keywords")).to_have_text(SUBJECTS)
    expect(page.locator(".cluster .examples li")).to_have_count(9)
    expect(page.locator("#scatter-note")).to_contain_text("Similar rows lie together")
    leaves = page.locator("#dendrogram .leaf")
    expect(leaves.filter(has_text=re.compile(r"parcel.*rows\)")).first).to_be_visible()
    expect(leaves.filter(has_text=re.compile(r"^(group|cluster) \d"))).to_have_count(0)

    for text, subject in zip(NEW_TICKETS, SUBJECTS, strict=True):
        page.fill("#new-text", f"{text} {MARKUP}")
        page.press("#new-text", "Enter")
        expect(page.locator("#text-cluster strong")).to_contain_text(subject)
    photograph(page, "tickets")

    unfold(page, "#settings")
    page.select_option("#metric", "tfidf")
    cluster(page, 3, "ward")
    expect(page.locator("#embedding")).to_contain_text("TF-IDF")
    expect(page.locator("#text-cluster")).to_be_empty()
    expect(page.locator(".cluster .title")).to_have_text(SUBJECTS)


@pytest.mark.slow
def test_the_leaves_of_a_large_table_are_titled_as_text_on_request(page, service):
    page.goto(service.url)
    rows = (f"{row % 2 * 1000 + row},{row % 7}" for row in range(600))
    give_file(page, "prices.csv", "\n".join(["<i>price</i>,day", *rows]).encode())
    cluster(page, 2, "ward")
    expect(page.locator("#headline")).to_contain_text("by ward")
    expect(page.locator("#text-form")).to_be_hidden()
    page.check("#names")
    expect(page.locator("#dendrogram .leaf")).to_have_count(256)
    expect(page.locator("#dendrogram .leaf", has_text="high <i>price").first).to_be_visible()
    photograph(page, "titled-leaves")
