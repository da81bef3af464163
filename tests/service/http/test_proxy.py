"""The manual's nginx example, with only its addresses and its certificate replaced."""

import re
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import httpx
import pytest

from dendrocut_service.stack.address import free_address
from dendrocut_service.stack.child import Child, stop
from tests.service.calls import LINE, WAIT, npy_bytes, random_points

MANUAL = Path(__file__).parents[3] / "docs" / "deploying.md"
SELF_SIGNED = (
    "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 "
    "-keyout example.org.key -out example.org.crt"
)


@pytest.fixture(scope="module")
def proxied(service, tmp_path_factory):
    if not (shutil.which("nginx") and shutil.which("openssl")):
        pytest.skip("nginx or openssl is not installed")
    folder, port = tmp_path_factory.mktemp("nginx"), free_address().port
    subprocess.run(SELF_SIGNED.split(), cwd=folder, check=True, capture_output=True)
    example = (
        re.search(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
        .replace("listen 443", f"listen 127.0.0.1:{port}")
        .replace("http://127.0.0.1:8000", service.url)
        .replace("/etc/ssl", str(folder))
    )
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    places = "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
        f"http {{ access_log off; {places} {example} }}"
    )

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    nginx = Child("nginx", ["nginx", "-c", str(folder / "nginx.conf")])
    try:
        nginx.wait_until(is_listening, 30)
        origin = f"https://127.0.0.1:{port}"
        with httpx.Client(
            base_url=f"{origin}/dendrocut",
            headers={"Origin": origin},
            verify=ssl.create_default_context(cafile=folder / "example.org.crt"),
            timeout=330,
            trust_env=False,
        ) as client:
            yield client
    finally:
        stop([nginx], 10)


def follow(client, response, link, **options):
    return client.get(response.url.join(link), **options)


def test_a_page_behind_the_proxy_runs_a_job(proxied):
    accepted = proxied.post("/jobs", json={"data": {"points": LINE}, "cut": {"k": 2}})
    assert accepted.headers["location"] == f"/dendrocut/jobs/{accepted.json()['id']}"
    job = follow(proxied, accepted, accepted.headers["location"], headers=WAIT).json()
    assert job["status"] == "succeeded"
    assert proxied.get("/jobs", headers={"Origin": "https://other.example"}).status_code == 403


def test_an_upload_may_exceed_the_usual_limit_of_nginx(proxied):
    stored = proxied.post("/datasets", content=npy_bytes(random_points(731, n=100_000)))
    assert follow(proxied, stored, stored.headers["location"]).json()["n"] == 100_000


def test_links_and_redirects_stay_behind_the_proxy(proxied):
    for page in map(proxied.get, ("/", "/docs")):
        links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", page.text)
        assert len(links) >= 3
        assert {follow(proxied, page, link).status_code for link in links} == {200}
    assert proxied.get("/openapi.json").json()["servers"] == [{"url": "/dendrocut"}]
    assert proxied.get("/jobs/?limit=1").headers["location"] == "/dendrocut/jobs?limit=1"
    assert proxied.put("/jobs/x").headers["allow"] == "GET, HEAD, PATCH, DELETE"


@pytest.mark.parametrize("prefix", ["//other.example", "/a'b", "/..", "a", "/", "/jobs"])
def test_a_prefix_is_a_plain_path_or_is_ignored(client, prefix):
    response = client.get("/jobs/", headers={"X-Forwarded-Prefix": prefix})
    assert response.headers["location"] == ("/jobs/jobs" if prefix == "/jobs" else "/jobs")
