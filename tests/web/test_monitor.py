import signal
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from burstbench import open_recording
from burstbench.web.server import _guard, new_app, serving
from tests.capture.formats.files import CS16, put
from tests.capture.live.test_live import air

INK = """canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((value, at, all) => at % 4 == 0 && value < 100 && all[at + 3]).length"""


def test_the_page_shows_bursts_channels_and_clipping_and_says_when_it_is_stale(rig, page):
    rig.play(air("rtlsdr", 3))
    process = rig.start("monitor", "-d", "rtlsdr", "--web", "--port", 0, "--record", "take")
    page.goto(process.stderr.readline().split()[-1])
    page.wait_for_selector("#bursts tr:nth-child(3)")
    assert "RTL-SDR 00000001: 2.048 MS/s" in page.inner_text("h1")
    cells = page.locator("#bursts tr:first-child td").all_inner_texts()
    assert (cells[2], "clipped" in cells[6], page.inner_text("#clip")) == ("10.0", True, "NOW")
    assert page.eval_on_selector("#waterfall", INK) > 20
    assert page.eval_on_selector("#channels", INK) > 1000
    page.screenshot(path=rig.folder / "monitor.png")
    process.send_signal(signal.SIGINT)
    page.wait_for_selector("#lost")
    assert process.wait(20) == 0
    assert (rig.folder / "take.sigmf-data").stat().st_size > 4e6


def hello():
    app = new_app()
    app.get("/")(lambda: "hello")
    return app


def test_on_loopback_only_our_own_name_is_answered():
    with serving(hello(), "127.0.0.1", 0) as url:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert opener.open(url).read() == b"hello"
        with pytest.raises(urllib.error.HTTPError, match="403"):
            opener.open(urllib.request.Request(url, headers={"Host": "elsewhere.example"}))


def test_a_token_opens_the_page_and_is_then_remembered():
    _guard(app := hello(), "secret", 80, set())
    client = app.test_client()
    paths = ("/", "/?token=wrong", "/?token=secret", "/")
    assert [client.get(path).status_code for path in paths] == [403, 403, 200, 200]


def test_another_address_gets_a_token():
    with serving(hello(), "0.0.0.0", 0) as url:
        assert len(url.partition("?token=")[2]) >= 16


def test_on_a_phone_the_page_fits_sets_marks_and_shows_eirp(rig, page):
    (rig.folder / "c.toml").write_text(
        'version = 1\ndevice = "demo"\ngain_db = 0\nfrequency_hz = 433.92e6\noffset_db = -40\n'
        "uncertainty_db = 1\n"
    )
    put(rig.folder, {"air_433.92M_250k.cs16": CS16 * 600})
    flags = ("--calibration", "c.toml", "--antenna-gain", 0, "--web", "--port", 0)
    process = rig.start("monitor", "-d", "air_433.92M_250k.cs16", *flags, "--record", "take")
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto(next(line for line in process.stderr if line.startswith("Open")).split()[-1])
    expect(page.locator("#eirp-label")).to_have_text("EIRP needs a distance", timeout=20_000)
    page.fill("[name=distance]", "far")
    page.click("#mark")
    expect(page.locator("#mark-answer.alarm")).to_contain_text("not a distance", timeout=20_000)
    page.fill("[name=device]", name := "<b>Sensor</b>" + "_long" * 12)
    page.fill("[name=distance]", "10")
    page.click("#next")
    # -10 dBFS is -50 dBm, and 10 m of free space takes 45.2 dB at 433.92 MHz.
    expect(page.locator("#eirp")).to_have_text("-4.8 dBm", timeout=20_000)
    assert page.inner_text("#mark-now") == f"Mark 1: {name}, point 1, 10 m"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("#mark").bounding_box()["y"] < 667 - 44
    page.screenshot(path=rig.folder / "phone.png", full_page=True)
    form = page.request.post(page.url + "mark", form={"point": "from another site"})
    process.kill()
    process.wait()
    (stored,) = open_recording(rig.folder / "take.sigmf-meta").info.course.marks
    assert (form.status, stored.device, stored.point, stored.distance_m) == (400, name, "1", 10)
