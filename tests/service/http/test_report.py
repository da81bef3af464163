"""A job's report, over HTTP, through the client and from the command line."""

import dendrocut
from dendrocut_client import Client
from tests.service.calls import npy_bytes, problem_of, random_points, run_job, upload
from tests.support.processes import run_dendrocut
from tests.support.reports import ReadReport


def test_it_is_the_librarys_under_the_jobs_name_and_can_run_nothing(client):
    points = random_points(2901)
    job = run_job(client, data={"points": points.tolist()}, cut={"k": 3}, name="<b>June</b>")
    response = client.get(f"/jobs/{job['id']}/report", params={"k": 4})
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert response.headers["x-content-type-options"] == "nosniff"
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "sandbox" in policy
    report = ReadReport(response.content)
    assert report["h1"] == "<b>June</b>"
    local = dendrocut.cluster(points, "genie", k=3).report(k=4).to_bytes("html")
    assert report["main"] == ReadReport(local)["main"]


def test_a_variant_is_chosen_and_a_wrong_cut_or_variant_is_refused(client):
    data = {"points": random_points(2902).tolist()}
    job = run_job(client, data=data, cut={"k": 3}, sweep={"gini_threshold": [0.1, 1.0]})
    path = f"/jobs/{job['id']}/report"
    for variant, outcome in enumerate(job["result"]["sweep"]):
        cards = ReadReport(client.get(path, params={"variant": variant}).content).all(".card")
        assert f" {max(outcome['sizes'])} rows," in cards[0]
    problem_of(client.get(path, params={"variant": 2}), 422)
    problem_of(client.get(path, params={"k": 61}), 422)


def test_without_the_dataset_it_has_the_sizes_and_the_tree(client):
    dataset = upload(client, npy_bytes(random_points(2903)))["id"]
    job = run_job(client, dataset=dataset, cut={"k": 2})
    client.delete(f"/datasets/{dataset}")
    report = ReadReport(client.get(f"/jobs/{job['id']}/report").content)
    assert report[".headline"] == "60 rows in 2 clusters."
    assert "not described, since the data has been deleted" in report["#clusters"]
    assert f"Cluster 1 {job['result']['sizes'][1]}" in report["#clusters"]
    assert "There is no map" in report["#map"]
    assert "Cluster 1" in report["#tree"]


def test_the_client_and_the_command_line_save_it(service, tmp_path):
    data, written = tmp_path / "rows.npy", tmp_path / "written.html"
    data.write_bytes(npy_bytes(random_points(2904)))
    with Client(service.url, trust_env=False) as remote:
        saved = remote.cluster(data, "ward", k=2).save("report", tmp_path / "saved.html")
    flags = "--method", "ward", "-k", "2", "--url", service.url
    shown = run_dendrocut("cluster", data, *flags, "-o", written)
    assert shown.returncode == 0, shown.stderr
    cards = ReadReport(saved.read_bytes()).all(".card")
    assert len(cards) == 2
    assert ReadReport(written.read_bytes()).all(".card") == cards
