"""A method's own map on the page, in headless Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.calls import random_points, run_job
from tests.service.explorer.actions import cluster, photograph

pytestmark = pytest.mark.slow

DATA = {"points": (random_points(210, n=300) + 7 * np.eye(3).repeat(100, axis=0)).tolist()}
# Near a unit's corner, clear of its number and of the outline of its map.
INSET = 0.2
PIXEL = """(canvas, { x, y }) => [...canvas.getContext("2d").getImageData(x, y, 1, 1).data]"""


def position(canvas, drawn, unit):
    size, top = canvas.bounding_box(), drawn["maps"][0]
    row, column, high, wide = drawn["boxes"][unit]
    return {
        "x": 2 + (column + 0.5 - wide * INSET) * (size["width"] - 4) / top["columns"],
        "y": 2 + (row + 0.5 - high * INSET) * (size["height"] - 4) / top["rows"],
    }


@pytest.mark.parametrize(
    "method", [{"name": "som"}, {"name": "ghsom", "grow": False, "max_depth": 3}]
)
def test_the_map_follows_the_cut(page, service, client, method):
    job = run_job(client, data=DATA, method=method, cut={"k": 3})
    page.goto(f"{service.url}/#job={job['id']}")
    canvas = page.locator("#units")
    expect(canvas).to_be_visible()
    assert ("inside them" in page.inner_text("#units-note")) == (method["name"] == "ghsom")
    photograph(page, f"units-{method['name']}")

    page.fill("#k", "5")
    expect(page.locator("#headline")).to_contain_text("5 clusters")
    drawn = client.get(f"/jobs/{job['id']}/map", params={"k": 5}).json()
    sizes, labels = np.array(drawn["sizes"]), np.array(drawn["labels"])
    for label in range(5):
        unit = (sizes * (labels == label)).argmax()
        canvas.hover(position=position(canvas, drawn, unit))
        expect(canvas).to_have_attribute(
            "title", f"Unit {unit}: {sizes[unit]} rows of cluster {label}"
        )

    fullest = position(canvas, drawn, sizes.argmax())
    card = page.locator(".cluster").nth(int(labels[sizes.argmax()]))
    red, green, blue, _ = canvas.evaluate(PIXEL, fullest)
    expect(card).to_have_css("border-top-color", f"rgb({red}, {green}, {blue})")
    canvas.click(position=fullest)
    expect(card.locator("[aria-pressed=true]")).to_be_visible()

    cluster(page, 3, "ward")
    expect(page.locator("#headline")).to_contain_text("by ward")
    expect(canvas).to_be_hidden()
