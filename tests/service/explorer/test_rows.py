"""The list of rows behind the page."""

from tests.service.calls import LINE, problem_of, run_job, upload

TOWNS = b"town,land,x,y\nAa,North,1,1.5\nBb,North,NA,2\nCc,South,9,9\nDd,north,2,1\nEe,South,8,9\n"


def listed(client, job, **query):
    return client.get(f"/explorer/jobs/{job['id']}/rows", params=query).raise_for_status().json()


def test_cells_stay_with_their_rows_when_some_are_dropped(client):
    job = run_job(client, dataset=upload(client, TOWNS, missing="drop")["id"], cut={"k": 2})
    assert listed(client, job, cluster=0) == {
        "total": 2,
        "columns": ["town", "land", "x", "y"],
        "rows": [
            {"row": 0, "table_row": 0, "cluster": 0, "cells": ["Aa", "North", "1", "1.5"]},
            {"row": 2, "table_row": 3, "cluster": 0, "cells": ["Dd", "north", "2", "1"]},
        ],
    }
    assert [row["row"] for row in listed(client, job, search="NORTH")["rows"]] == [0, 2]
    assert listed(client, job, search=".*")["total"] == 0


def test_a_mixed_table_shows_its_categories_and_its_numbers(client):
    dataset = upload(client, TOWNS.replace(b"NA", b"3"), columns="*")
    job = run_job(client, dataset=dataset["id"], cut={"k": 2})
    assert dataset["kind"] == "mixed"
    assert listed(client, job, search="bb")["rows"][0]["cells"] == ["Bb", "North", "3", "2"]


def test_inline_data_is_paged_and_found_by_row_number(client):
    job = run_job(client, data={"points": LINE}, method={"name": "single"})
    page = listed(client, job, k=2, offset=6, limit=5)
    assert page["total"] == 8
    assert [(row["cluster"], row["cells"]) for row in page["rows"]] == [(0, ["23"]), (1, ["40"])]
    assert [row["cells"] for row in listed(client, job, k=2, search="4")["rows"]] == [["14"]]


def test_listed_rows_come_in_the_order_of_their_list(client):
    job = run_job(client, data={"points": LINE}, cut={"k": 2})
    assert [row["row"] for row in listed(client, job, rows="7,0,8,4")["rows"]] == [7, 0, 4]
    problem_of(client.get(f"/explorer/jobs/{job['id']}/rows?rows=1,-2"), 422)


def test_a_foreign_page_is_refused(client):
    job = run_job(client, data={"points": LINE}, cut={"k": 2})
    headers = {"Origin": "http://elsewhere.example"}
    problem_of(client.get(f"/explorer/jobs/{job['id']}/rows", headers=headers), 403)
