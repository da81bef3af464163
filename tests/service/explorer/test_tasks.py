"""Three ordinary tasks from start to finish, in headless Chromium."""

import gzip
import io
import re

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

from tests.oracles.samples import embedding
from tests.service.explorer.actions import (
    MARKUP,
    cluster,
    download,
    expect_sizes,
    give_file,
    job_path,
    photograph,
    unfold,
)

TOPICS = ["refund", "password", "delivery", "invoice", "пароль", "battery"]


def spreadsheet():
    """Three species in columns of different units, of which rows 3 and 7 have a gap."""
    random, species = np.random.default_rng(31), np.arange(152) % 3
    centres = np.array([[39, 18, 190, 3700], [48, 14, 220, 5200], [50, 19, 196, 3600]])
    values = centres[species] + random.normal(size=(152, 4)) * [1, 0.3, 2.5, 120]
    lines = ["species,island,bill,depth,flipper,mass"]
    for row, kind in enumerate(species):
        cells = [f"{value:.1f}" for value in values[row]]
        cells[1] = "NA" if row in (3, 7) else cells[1]
        island = ["=1+1", "Biscoe", MARKUP][kind]
        lines.append(",".join([["Adelie", "Gentoo", "Chinstrap"][kind], island, *cells]))
    return "\n".join(lines).encode(), species


def parquet(vectors, texts):
    file = io.BytesIO()
    pq.write_table(pa.table({"text": texts, "embedding": list(vectors.astype("f4"))}), file)
    return file.getvalue()


@pytest.mark.slow
def test_a_spreadsheet_is_segmented_by_keyboard_on_a_phone(page, service):
    content, species = spreadsheet()
    page.set_viewport_size({"width": 380, "height": 800})
    page.goto(service.url)
    give_file(page, "birds.csv", content)
    expect(page.locator("#headline")).to_contain_text("of 152 rows")
    expect(page.locator("#clusters")).to_contain_text("Gentoo")
    # Both jobs' cards read alike, so only a response tells that the second has replaced the first.
    with page.expect_response("**/clusters*"), page.expect_response("**/*role=species%3Alabel"):
        page.get_by_label("Role of species").press("l")
    expect(page.locator("#headline")).to_contain_text("3 clusters of 152 rows")
    expect(page.locator("#method")).to_be_hidden()
    gentoo = page.locator(".cluster").nth(1)
    expect(gentoo.locator(".title")).to_contain_text(re.compile("high.*(flipper|mass)"))
    expect(page.locator("#clusters")).to_contain_text("Gentoo")
    gentoo.get_by_role("button").first.press("Enter")
    expect(page.locator("#rows-note")).to_have_text("1 to 50 of 51")
    expect(page.locator("#rows td:nth-child(6)")).to_have_text(["Gentoo"] * 50)
    page.keyboard.press("Tab")
    page.keyboard.type("ONERROR")
    expect(page.locator("#rows td:nth-child(7)")).to_have_text([MARKUP] * 50)
    assert page.locator("img[onerror]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    photograph(page, "spreadsheet")

    saved = io.BytesIO(download(page, "table.xlsx").read_bytes())
    header, *rows = openpyxl.load_workbook(saved).active.rows
    assert [cell.value for cell in header][::6] == ["species", "cluster"]
    assert [row[6].value for row in rows] == species.tolist()
    assert (rows[0][1].value, rows[0][1].data_type) == ("=1+1", "s")


@pytest.mark.slow
def test_samples_are_clustered_by_expression(page, service):
    samples, tissues = embedding(3, 8, d=150, spread=1.5, seed=32)
    names = [f"{['CNS', 'RENAL', 'COLON'][tissue]}_{at}" for at, tissue in enumerate(tissues)]
    genes = [[f"g{gene}", *map(str, levels.round(3))] for gene, levels in enumerate(samples.T)]
    text = "\n".join("\t".join(line) for line in [["gene", *names], *genes])
    page.goto(service.url)
    give_file(page, "expression.tsv.gz", gzip.compress(text.encode()))
    unfold(page, "#reading")
    page.get_by_label("Transpose").check()
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#dataset")).to_contain_text("24 rows × 150 columns")
    unfold(page, "#settings")
    page.select_option("#metric", "correlation")
    cluster(page, 3, "average")

    expect(page.locator("#headline")).to_have_text("3 clusters of 24 rows, by average")
    expect_sizes(page, [8, 8, 8])
    expect(page.locator("#dendrogram .leaf")).to_have_text(names)
    page.wait_for_function("() => document.querySelector('#heatmap img')?.naturalWidth > 0")
    photograph(page, "expression")
    assert re.findall(r"[A-Z]+_\d+", download(page, "tree.nwk").read_text()).count("CNS_0") == 1
    for picture in "tree.svg", "heatmap.svg":
        assert "RENAL_1<" in download(page, picture).read_text()
    assert download(page, "heatmap.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_topics_are_found_in_embeddings_with_their_texts(page, service, client):
    vectors, topics = embedding(6, 102, spread=1.2, seed=33)
    texts = [f"Ticket {row} is about my {TOPICS[topic]} again" for row, topic in enumerate(topics)]
    page.goto(service.url)
    give_file(page, "tickets.parquet", parquet(vectors[:600], texts[:600]))

    expect(page.locator(".keywords li:first-child")).to_have_text(TOPICS)
    expect(page.locator(".cluster .title").nth(4)).to_contain_text("пароль")
    expect(page.locator(".examples").first).to_contain_text("is about my refund")
    expect(page.locator("#scatter-note")).to_contain_text("Similar rows lie together")
    page.fill("#search", "ticket 304 ")
    figure, other = re.compile(r"^\d\.\d\d$"), re.compile(" [0-35]$")
    cells = [re.compile(" 4$"), "304", figure, other, figure, texts[304]]
    expect(page.locator("#rows td")).to_have_text(cells)
    photograph(page, "topics")

    give_file(page, "new.parquet", parquet(vectors[600:], texts[600:]), to="#new-file")
    with page.expect_download() as saved:
        page.click("#save-predictions")
    placed = np.genfromtxt(saved.value.path(), delimiter=",", names=True)
    assert placed["cluster"].tolist() == topics[600:].tolist()
    assert (placed["confidence"] > 0).all()

    level = page.locator("#levels [aria-pressed=false]").first
    k = int(level.inner_text())
    level.click()
    expect(page.locator("#predictions")).to_be_hidden()
    expect(page).to_have_url(re.compile(f"&k={k}$"))
    page.reload()
    expect(page.locator(".cluster .title")).to_have_count(k)
    expect_sizes(page, client.get(f"{job_path(page)}/labels?k={k}").json()["sizes"])
