"""`dendrocut cluster`, on small files of the forms that people bring."""

import csv
import io
import json
import re
import shlex
import signal
import subprocess
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from pyarrow import parquet
from python_calamine import CalamineWorkbook

import dendrocut
from dendrocut_client import Fix
from dendrocut_service.cli.terminal import explained
from dendrocut_service.stack.child import DENDROCUT
from tests.support.manual import ROOT
from tests.support.processes import run_dendrocut

GROUPS = np.repeat(np.arange(3), 20)
TOPICS = ["card payment declined", "flight delayed luggage", "password reset email"]
ESCAPE = "\x1b[2J\x9b"


@pytest.fixture
def cluster(service, tmp_path):
    def run(content, *arguments, status=0):
        (tmp_path / "data").write_text(content, encoding="utf-8")
        shown = run_dendrocut("cluster", tmp_path / "data", *arguments, "--url", service.url)
        assert shown.returncode == status, shown.stderr
        return shown

    return run


def blobs(seed, d):
    return 20 * np.eye(d)[GROUPS] + np.random.default_rng(seed).normal(size=(len(GROUPS), d))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def texts_of(path):
    return set(ElementTree.parse(path).getroot().itertext())


def test_a_fix_s_flags_name_the_columns_that_it_means(cluster, tmp_path):
    content = 'a,b,c,"b,c"\n1,,,4\n2,3,4,5\n3,4,5,8\n'
    refused = cluster(content, "--read", "missing=error", status=1)
    flags = shlex.split(refused.stderr.splitlines()[-1].rpartition(": ")[2])
    cluster(content, *flags, "-k", "2", "--clusters", tmp_path / "clusters.json")
    assert json.loads((tmp_path / "clusters.json").read_bytes())["columns"] == ["a", "b,c"]


def test_a_spreadsheet_is_segmented_and_given_back(cluster, tmp_path):
    lines = [
        f"{x},{y},{z},{'ABC'[group]}{ESCAPE}\n"
        for (x, y, z), group in zip(blobs(1611, 3), GROUPS, strict=True)
    ]
    content = "length,mass,depth,island\n" + "".join(lines) + ",1,1,A\n"
    assert "--read missing=drop" in cluster(content, "--method", "ward", status=1).stderr

    files = ["-o", tmp_path / "out.xlsx", "--table", tmp_path / "out.csv"]
    shown = cluster(content, "--read", "missing=drop", "--method", "auto", "-k", "auto", *files)
    assert "3 clusters, of sizes 20 20 20" in shown.stdout
    assert "      1         20  high mass" in shown.stdout
    assert (shown.stdout + shown.stderr).replace("\n", "").isprintable()
    sheet = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
    assert [row[-1] for row in sheet] == ["cluster", *GROUPS, ""]
    table = rows_of((tmp_path / "out.csv").read_text())
    assert [row["cluster"] for row in table] == [*map(str, GROUPS), ""]


def test_resamples_give_the_summary_stability_and_the_tree_support(cluster, tmp_path):
    content = "".join(",".join(map(str, row)) + "\n" for row in blobs(2704, 3))
    flags = ["--method", "ward", "-k", "3", "--resamples", "20", "-o", tmp_path / "tree.nwk"]
    assert "stability: 1.00 1.00 1.00" in cluster(content, *flags).stdout
    assert (tmp_path / "tree.nwk").read_text().endswith(")1;\n")


def test_a_wild_row_is_counted_unasked_and_found_in_the_files(cluster, tmp_path):
    content = "".join(f"{x},{y},{z}\n" for x, y, z in [*blobs(2702, 3), (900, 0, 0)])
    files = ["--confidence", tmp_path / "rows.csv", "--table", tmp_path / "table.csv", "--details"]
    shown = cluster(content, "--method", "genie", "-k", "3", *files)
    assert "Doubtful rows: 0. Rows that belong nowhere: 1." in shown.stdout
    for name in "rows.csv", "table.csv":
        scores = [float(row["outlier"]) for row in rows_of((tmp_path / name).read_text())]
        assert [row for row, score in enumerate(scores) if score > 1] == [60]


def test_samples_get_a_tree_and_a_heat_map(cluster, tmp_path):
    names = [f"s{row}" for row in range(len(GROUPS))]
    lines = [[f"g{gene}", *map(str, values)] for gene, values in enumerate(blobs(1612, 8).T)]
    content = "".join("\t".join(line) + "\n" for line in [["gene", *names], *lines])
    job = ["--read", "transpose=true", "--metric", "correlation", "--method", "average"]
    files = {
        "-o": "tree.svg",
        "--tree": "tree.nwk",
        "--heatmap": "heat.svg",
        "--table": "t.parquet",
    }
    flags = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    shown = cluster(content, *job, "--height", ".5", "--leaf-order", "optimal", *flags)
    assert "3 clusters" in shown.stdout
    assert texts_of(tmp_path / "tree.svg") >= {*names, "cut at 0.5"}
    assert texts_of(tmp_path / "heat.svg") >= {*names, "g0"}
    assert (tmp_path / "tree.nwk").read_text().count(",") == len(names) - 1
    assert parquet.read_table(tmp_path / "t.parquet")["cluster"].to_pylist() == GROUPS.tolist()


@pytest.mark.slow
def test_topics_are_named_and_mapped_and_a_new_file_is_placed(cluster, tmp_path):
    vectors = blobs(1613, 8).tolist()
    records = [
        json.dumps({"text": f"my {TOPICS[group]} on day {row}{ESCAPE}", "emb": vectors[row]}) + "\n"
        for row, group in enumerate(GROUPS)
    ]
    (tmp_path / "new").write_text(records[59] + records[0])
    files = ["--map", tmp_path / "map.svg", "--clusters", tmp_path / "clusters.json"]
    shown = cluster("".join(records), "-k", 3, "--predict", tmp_path / "new", *files)

    placed = [
        (row["label"], float(row["distance"]), row["nearest"]) for row in rows_of(shown.stdout)
    ]
    assert placed == [("2", 0, "59"), ("0", 0, "0")]
    assert "typical: my flight delayed luggage" in shown.stderr
    assert (shown.stdout + shown.stderr).replace("\n", "").isprintable()
    clusters = json.loads((tmp_path / "clusters.json").read_text())["clusters"]
    assert "luggage" in clusters[1]["keywords"]
    assert f"1: {clusters[1]['title']}" in texts_of(tmp_path / "map.svg")


@pytest.mark.slow
def test_the_fixes_for_a_new_file_have_a_flag_of_their_own(cluster, tmp_path):
    (tmp_path / "new").write_text("who,x,y\nEd,,1\n=Fay,9,8\n")
    content, flags = "who,x,y\nAl,0,0\nBo,9,9\n", ["-k", 2, "--predict", tmp_path / "new"]
    assert "--predict-read missing=drop" in cluster(content, *flags, status=1).stderr
    cluster(content, *flags, "--predict-read", "missing=drop", "--predictions", tmp_path / "p.csv")
    [row] = csv.reader((tmp_path / "p.csv").read_text().splitlines()[1:])
    assert row[:3] + row[4:] == ["1", "'=Fay", "1", "1", "Bo", "0.5", "false"]


@pytest.mark.sampled(most=1)
@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["-k", 2, "--height", 1], 2, "not allowed with"),
        (["--height", "nan"], 2, "not a number"),
        (["--heatmap", "heat.csv"], 1, ".svg, .png, .json"),
        (["--table", "absent/t.csv"], 1, "No such file"),
        (["--predictions", "p.csv"], 1, "with --predict"),
    ],
)
def test_wrong_flags_are_refused_before_any_work(flags, status, cause):
    shown = run_dendrocut("cluster", __file__, *flags)
    assert (shown.returncode, cause in shown.stderr.splitlines()[-1]) == (status, True)
    assert "private service" not in shown.stderr


def test_a_job_is_named_tagged_and_kept_as_asked(cluster, client):
    flags = ["--name", "Two rows", "--tag", "command", "--tag", "b", "--ttl", 600]
    cluster("1,5\n2,7\n", *flags, "--search", "auto")
    [job] = client.get("/jobs", params={"tag": "command"}).json()["items"]
    asked = [job["request"][field] for field in ("name", "tags", "ttl", "search")]
    assert asked == ["Two rows", ["command", "b"], 600, "auto"]


@pytest.mark.slow
def test_each_fix_that_is_shown_works_as_typed(cluster):
    content = "it's x,y\n0,0\n,1\n1,1\n9,9\n"
    job = "-k", 2, "--method", "single"
    fixes = cluster(content, *job, status=1).stderr.splitlines()[1:]
    assert len(fixes) == 5
    for fix in fixes:
        flags = shlex.split(fix.rpartition(": ")[2])
        assert "2 clusters" in cluster(content, *job, *flags).stdout


@pytest.mark.parametrize(
    ("job", "shown"),
    [
        ({"search": "approximate"}, "Cure: --search approximate"),
        ({"metric": "euclidean", "minkowski_p": None}, "Cure: --metric euclidean"),
        (
            {"method": {"name": "auto"}, "sweep": None, "cut": {"k": "auto"}},
            "Cure (leave out --set beta, --height): --method auto -k auto",
        ),
    ],
)
def test_a_fix_of_the_job_names_the_flags_that_it_undoes(job, shown):
    request = {"method": {"name": "flexible", "beta": -0.5}, "cut": {"height": 2}, "metric": None}
    assert explained("Slow.", [Fix("Cure", job=job)], request) == f"Slow.\n  {shown}"


@pytest.mark.slow
def test_a_slow_search_is_announced_while_ctrl_c_can_still_cancel_it(service, client, tmp_path):
    rows = np.random.default_rng(1907).integers(100, size=(1_000_000, 17), dtype=np.uint8)
    np.save(tmp_path / "rows.npy", rows)
    command = [*DENDROCUT, "cluster", tmp_path / "rows.npy", "--tag", "slow", "--url", service.url]
    command += ["--method", "genie"]
    # A shell's background job would pass on its deafness to Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        said = process.stderr.readline() + process.stderr.readline()
        process.send_signal(signal.SIGINT)
    assert said.endswith("  Search approximately: --search approximate\n")
    [job] = client.get("/jobs", params={"tag": "slow"}).json()["items"]
    assert (process.returncode, job["status"]) == (130, "canceled")


def test_the_penguins_fall_into_their_species_with_no_method_named(
    service, benchmark_data, tmp_path
):
    file, table = benchmark_data.parent / "files" / "penguins.csv", tmp_path / "table.csv"
    options = "-k", "3", "--read", "missing=drop", "--table", table, "--url", service.url
    assert run_dendrocut("cluster", file, *options).returncode == 0
    rows = [row for row in rows_of(table.read_text(encoding="utf-8-sig")) if row["cluster"]]
    species, clusters = ([row[name] for row in rows] for name in ("species", "cluster"))
    assert dendrocut.compare(species, clusters)["adjusted_rand"] > 0.9


def test_the_version_is_that_of_the_changelog():
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1]
    assert run_dendrocut("--version").stdout == f"dendrocut {newest}\n"


def test_roles_and_words_for_gaps_may_repeat(cluster, tmp_path):
    content = "a,b,c\n1,1,0\n2,1,1\n3,2,-9\n4,2,-8\n5,2,9\n"
    options = "role=a:id", "role=b:label", "na=-9", "na=-8", "missing=drop"
    flags = [each for option in options for each in ("--read", option)]
    shown = cluster(content, *flags, "-k", 2, "--clusters", tmp_path / "clusters.json")
    assert "of sizes 2 1" in shown.stdout
    assert json.loads((tmp_path / "clusters.json").read_bytes())["columns"] == ["c"]


def test_the_model_file_predicts_in_python(cluster, tmp_path):
    lines = (f"{x},{y},{z}" for x, y, z in blobs(29, 3))
    cluster("\n".join(["x,y,z", *lines]), "-k", "3", "--model", tmp_path / "groups.dendrocut")
    model = dendrocut.load(tmp_path / "groups.dendrocut")
    assert model.predict({"z": [20, 0], "y": [0, 0], "x": [0, 20]}).tolist() == [2, 0]
