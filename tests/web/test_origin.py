"""Only our own page, or a script, may write. An origin is a scheme, host and port (RFC 6454)."""

import shutil
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from burstbench.web.listening import listening_app
from burstbench.web.monitor import monitor_app
from burstbench.web.server import _guard, new_app, serving

PANEL = Path(__file__).parents[1] / "released/v1/panel"
OWN = "http://127.0.0.1:8433"
OTHERS = ("http://elsewhere.example", "null", "", "http://127.0.0.1:8434", "http://127.0.0.1",
          "http://localhost:8433", f"{OWN}.elsewhere.example", "http://[")  # fmt: skip


def notebook():
    app, written = new_app(), []
    app.route("/", methods=["POST", "PUT", "DELETE"])(lambda: written.append(1) or "written")
    app.get("/", endpoint="read")(lambda: "read")
    return app, written


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_another_origin_writes_nothing(method):
    app, written = notebook()
    for origin in OTHERS:
        answer = app.test_client().open("/", OWN, method=method, headers={"Origin": origin})
        assert (answer.status_code, "another page" in answer.json["error"]) == (403, True)
    assert not written


@pytest.mark.parametrize("own", [OWN, "http://localhost", "http://[::1]:8433"])
def test_our_own_page_and_a_script_write(own):
    client = notebook()[0].test_client()
    assert client.post("/", own, headers={"Origin": own}).text == "written"
    assert client.post("/", own).text == "written"


def test_a_phone_writes_with_the_token_but_its_cookie_serves_no_other_port():
    app, written = notebook()
    _guard(app, "secret", 8433, set())
    client, own = app.test_client(), "http://laptop.example:8433"
    assert client.post("/", own, headers={"Origin": own}).status_code == 403
    assert client.get("/?token=secret", own).text == "read"
    assert client.post("/", own, headers={"Origin": own}).text == "written"
    assert client.post("/", own, headers={"Origin": "http://laptop.example:80"}).status_code == 403
    assert len(written) == 1


def test_marks_and_ratings_are_guarded(tmp_path, monkeypatch):
    panel = shutil.copytree(PANEL, tmp_path / "panel")
    monkeypatch.setattr("burstbench.web.listening.clip_path", lambda *_: panel / "test.json")
    routes = {"/mark": monitor_app(None, None), "/clip/0?listener=a": listening_app(panel)}
    for route, app in routes.items():
        assert app.test_client().post(route, json={}, headers={"Origin": "null"}).status_code == 403


def test_the_server_tells_its_own_port_from_another():
    app, written = notebook()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with serving(app, "127.0.0.1", 0) as url:
        opener.open(urllib.request.Request(url, b"", {"Origin": url.rstrip("/")})).close()
        opener.open(url, b"").close()
        with pytest.raises(urllib.error.HTTPError, match="403"):
            opener.open(urllib.request.Request(url, b"", {"Origin": "http://127.0.0.1:1"}))
    assert len(written) == 2
