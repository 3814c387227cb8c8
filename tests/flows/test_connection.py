"""Reaching a Prefect API: the user's, the scratch one, and Prefect's own as a last resort."""

import os
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from capfirm.cli import main
from capfirm.core import system
from capfirm.flows import connection
from tests.plant import write_study


@pytest.mark.parametrize(
    "headers",
    [{"Origin": "http://other.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}],
)
def test_a_page_of_another_origin_is_refused(prefect_api, headers):
    with httpx.Client(base_url=prefect_api, trust_env=False) as http:
        stored = http.post("/variables/", content='{"name": "a", "value": 1}', headers=headers)
        assert stored.status_code == 403
        assert http.post("/variables/filter").json() == []
    for route in ("in", "out"):
        address = f"{prefect_api.replace('http', 'ws')}/events/{route}"
        with pytest.raises(InvalidStatus, match="403"):
            connect(address, subprotocols=["prefect"], additional_headers=headers, proxy=None)


def test_only_the_servers_own_names_and_pages_are_answered(prefect_api):
    own = prefect_api.removesuffix("/api").replace("127.0.0.1", "localhost")
    with httpx.Client(base_url=prefect_api, trust_env=False) as http:
        assert http.get("/health", headers={"Host": "other.example"}).status_code == 403
        asked = http.get("/health", headers={"Origin": own, "Host": own.removeprefix("http://")})
        assert asked.json() is True and asked.headers["access-control-allow-origin"] == own
    address = f"{prefect_api.replace('http', 'ws')}/events/in"
    with connect(address, subprotocols=["prefect"], origin=own, proxy=None) as socket:
        assert socket.subprotocol == "prefect"


@pytest.mark.parametrize("open_route", ["/api/health", None])
def test_a_server_that_wants_a_password_names_the_settings(
    tmp_path, monkeypatch, capsys, open_route
):
    class Locked(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200 if self.path == open_route else 401)
            self.end_headers()

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Locked) as server, connection.loopback_unproxied():
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{server.server_port}/api")
        code = main(["run", str(write_study(tmp_path)), "--warehouse", str(tmp_path / "w")])
        server.shutdown()
    said = capsys.readouterr().err
    assert code == 1 and "PREFECT_API_AUTH_STRING" in said and "PREFECT_API_KEY" in said


def test_the_proxy_settings_are_restored_and_the_systems_proxy_is_kept(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    of_environment, of_system = urllib.request.getproxies_environment, {"https": "http://gate:1"}
    # As on Windows and macOS.
    monkeypatch.setattr(urllib.request, "getproxies", lambda: of_environment() or dict(of_system))
    before = dict(os.environ)
    with connection.loopback_unproxied():
        assert urllib.request.getproxies() == of_system | {"no": "127.0.0.1"}
    assert os.environ == before


@pytest.mark.system
def test_flows_run_on_prefects_own_server_if_ours_cannot_start(monkeypatch, tmp_path, capsys):
    from prefect import flow, get_client, settings
    from prefect.server.api.server import SubprocessASGIServer

    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(connection, "child", lambda _, *a, **k: system.child("no_module", *a, **k))
    own = settings.temporary_settings(
        {
            settings.PREFECT_SERVER_DATABASE_CONNECTION_URL: f"sqlite+aiosqlite:///{tmp_path}/p.db",
            settings.PREFECT_SERVER_REGISTER_BLOCKS_ON_START: False,
        },
        restore_defaults=[settings.PREFECT_API_URL],
    )
    with own, connection.prefect_api():
        try:
            assert flow(name="sum")(lambda: 1 + 1)() == 2
            url = str(get_client(sync_client=True).api_url)
            assert httpx.post(f"{url.rstrip('/')}/flows/filter", trust_env=False).status_code == 401
        finally:
            SubprocessASGIServer().stop()
    assert "temporary server instead" in capsys.readouterr().err
