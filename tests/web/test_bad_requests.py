import shutil
from pathlib import Path

import pytest

from burstbench.web.listening import listening_app
from burstbench.web.monitor import monitor_app

PANEL = Path(__file__).parents[1] / "released/v1/panel"


@pytest.mark.parametrize("body", ["[" * 60_000, '{"a":' * 12_000, "{"], ids=range(3))
def test_json_that_cannot_be_read_gets_a_message(tmp_path, monkeypatch, body):
    panel = shutil.copytree(PANEL, tmp_path / "panel")
    monkeypatch.setattr("burstbench.web.listening.clip_path", lambda *_: panel / "test.json")
    routes = {"/mark": monitor_app(None, None), "/clip/0?listener=a": listening_app(panel)}
    for route, app in routes.items():
        answer = app.test_client().post(route, data=body, content_type="application/json")
        assert (answer.status_code, "Give" in answer.json["error"]) == (400, True)
