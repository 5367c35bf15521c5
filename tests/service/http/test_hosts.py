"""The names that a server answers to. Every request goes to the test's own server, whatever its Host says."""

import socket

import pytest
from fastapi.testclient import TestClient

from mulacc_service import app as application
from mulacc_service.settings import Settings
from tests.service.checks import problem, result, values_of
from tests.support.serving import running

SMALL = {"field": 17, "a": [2], "b": [3]}
FOREIGN = "rebound.example"


@pytest.mark.parametrize(
    "host",
    [FOREIGN, f"{FOREIGN}:8000", "REBOUND.example.", "localhost.example", "127.0.0.1.example", "[a.example]"],
)
def test_a_foreign_name_can_neither_read_nor_change(http, store, host):
    operand, headers = store([1, 2]), {"Host": host}
    url = f"/buffers/{operand['buffer']}"
    for response in (
        http.get("/buffers", headers=headers),
        http.get(f"{url}/data", headers=headers),
        http.delete(url, headers=headers),
        http.post("/polymul-acc", json={**SMALL, "c": operand}, headers=headers),
    ):
        problem(response, 403, "host_not_allowed", says="--allowed-host")
    assert values_of(http, operand) == [1, 2]


def test_addresses_single_words_and_the_machines_names_are_answered(http):
    names = ["localhost", "LOCALHOST.:80", "app.localhost", "mulacc:8000", socket.gethostname()]
    for host in [*names, "127.0.0.1:1", "192.0.2.7", "[::1]", "[::1]:8000", "[::ffff:127.0.0.1]:8000"]:
        assert result(http.post("/polymul-acc", json=SMALL, headers={"Host": host}))["c"] == [6], host


def statuses(http, *hosts):
    return [http.get("/buffers", headers={"Host": host}).status_code for host in hosts]


def test_the_flag_can_be_repeated(tmp_path):
    flags = ["--allowed-host", "One.example:443", "--allowed-host", "*.two.example"]
    with running(tmp_path, *flags) as server:
        hosts = ["one.example:8443", "a.two.example", "a.one.example", FOREIGN]
        assert statuses(server.http, *hosts) == [200, 200, 403, 403]


@pytest.mark.parametrize("variable", ["MULACC_ALLOWED_HOST", "MULACC_ALLOWED_HOSTS"])
def test_the_application_checks_on_any_asgi_server(tmp_path, monkeypatch, variable):
    monkeypatch.delenv("MULACC_API_KEY", raising=False)
    monkeypatch.setenv("MULACC_DATA_DIR", str(tmp_path))
    monkeypatch.setenv(variable, "one.example, two.example")
    monkeypatch.setattr(socket, "gethostname", lambda: "Box.corp.example")
    with TestClient(application.__getattr__.__wrapped__("app")) as http:
        assert statuses(http, "one.example", "two.example", "box.corp.example", "box.local") == [200] * 4
        assert statuses(http, FOREIGN, "other.corp.example") == [403] * 2


@pytest.mark.parametrize(
    ("settings", "reached_at", "status"),
    [
        ({"api_key": "key"}, "127.0.0.1", 200),
        ({"no_auth": True, "host": "0.0.0.0"}, "127.0.0.1", 200),
        ({"no_auth": True}, "127.0.0.1", 403),
        ({"allowed_host": "*"}, "127.0.0.1", 200),
        ({}, "192.0.2.7", 200),
    ],
)
def test_only_loopback_without_a_key_is_checked(tmp_path, settings, reached_at, status):
    """The test client opens no socket: its URL only tells the application where it was reached."""
    app = application.create_app(Settings(**{"data_dir": tmp_path, "api_key": None, **settings}))
    with TestClient(app, f"http://{reached_at}", headers={"Authorization": "Bearer key"}) as http:
        assert statuses(http, FOREIGN) == [status]


@pytest.mark.parametrize("guard", [{"api_key": "key"}, {"api_key": None, "no_auth": True}])
def test_a_container_answers_its_probes_and_its_service_names(tmp_path, guard):
    app = application.create_app(Settings(data_dir=tmp_path, host="0.0.0.0", **guard))
    with TestClient(app, "http://127.0.0.1:8000") as http:
        for host in ("127.0.0.1:8000", "192.0.2.7:8000", "mulacc:8000", "mulacc.default.svc.cluster.local"):
            for probe in ("/healthz", "/readyz"):
                result(http.get(probe, headers={"Host": host}))


def test_a_url_is_no_name():
    with pytest.raises(ValueError, match="give a name like"):
        Settings(allowed_host="https://one.example/")
