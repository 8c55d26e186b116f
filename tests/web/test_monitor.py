import signal
import threading
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from burstbench import AnalysisSettings, open_recording
from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.radios.radio import Radio
from burstbench.capture.source import Block, SourceInfo
from burstbench.live.monitor import Monitor, MonitorSettings
from burstbench.web.monitor import monitor_app
from burstbench.web.server import _guard, new_app, serving
from tests.capture.formats.files import CS16, put
from tests.capture.live.test_live import air
from tests.signals import encode, fsk, noise, scene

INK = """canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((value, at, all) => at % 4 == 0 && value < 100 && all[at + 3]).length"""
# Each text on a canvas, with where its left end falls.
WATCH_LABELS = """window.labels = {};
    const pens = CanvasRenderingContext2D.prototype, fillText = pens.fillText;
    pens.fillText = function (text, x, y, most = Infinity) {
        const width = Math.min(this.measureText(text).width, most);
        labels[text] = x - width * (this.textAlign == 'right' ? 1 : 0.5);
        fillText.apply(this, arguments);
    };"""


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
    expect(page.locator("#recording")).to_be_hidden()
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
    expect(page.locator("#recording")).to_contain_text("Recording take")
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
    page.click("#next")
    expect(page.locator("#distance-warning")).to_contain_text("still 10 m", timeout=20_000)
    page.fill("[name=distance]", "20")
    page.fill("[name=point]", "7")
    page.click("#next")
    expect(page.locator("#mark-now")).to_contain_text("point 7, 20 m", timeout=20_000)
    expect(page.locator("#distance-warning")).to_be_hidden()
    # Later messages must not push a doubt about the levels off the page.
    for note in "abcd":
        assert page.request.post(page.url + "mark", data={"note": note}).ok
    expect(page.locator("#mark-now")).to_contain_text("20 m, d", timeout=20_000)
    page.click("#warning-count")
    assert "calibration could not be checked" in page.inner_text("#warnings")
    form = page.request.post(page.url + "mark", form={"point": "from another site"})
    process.kill()
    process.wait()
    stored, *_ = open_recording(rig.folder / "take.sigmf-meta").info.course.marks
    assert (form.status, stored.device, stored.point, stored.distance_m) == (400, name, "1", 10)


def test_a_mark_clears_the_last_devices_peak_and_eirp_and_low_labels_are_whole(page):
    strong, weak = (fsk(0.02, 100e3, 20e3, level_db, 2e3, 1200) for level_db in (-10, -30))
    samples = scene(noise(5, 100e3, -60), 100e3, (0.5, strong), (3.5, strong), (4.5, weak))
    kind, marked = SampleType("i", 16), threading.Event()
    samples = kind.decode(encode(samples, "cs16"))

    def blocks():
        for at in range(0, len(samples), 10_000):
            if at == 300_000:
                marked.wait(20)
            yield Block(at, samples[at : at + 10_000], 433.92e6)

    radio = Radio(SourceInfo("synthetic", 100e3, 433.92e6, "cs16"), kind, blocks)
    settings = MonitorSettings(path={"distance_m": 10, "antenna_gain_dbi": 0})
    watch = Monitor(radio, None, settings, AnalysisSettings(dbm_offset_db=-40))
    app, capture = monitor_app(watch.state, watch.logbook), threading.Thread(target=watch.run)

    def held_db():
        channels = app.test_client().get("/state").json["channels"]
        return max((c["burst_db"] for c in channels if c["burst_db"] is not None), default=None)

    with serving(app, "127.0.0.1", 0) as url:
        page.set_viewport_size({"width": 390, "height": 844})
        page.add_init_script(WATCH_LABELS)
        page.goto(url)
        capture.start()
        # -10 dBFS is -50 dBm, and 10 m of free space takes 45.2 dB at 433.92 MHz.
        expect(page.locator("#eirp")).to_have_text("-4.8 dBm", timeout=20_000)
        expect(page.locator("#recording")).to_contain_text("Not recording")
        assert held_db() == pytest.approx(-50, abs=0.3)
        # The search is behind: at 4 s it has yet to find the first device's second burst.
        watch.logbook._now_s = lambda: 4.0
        page.fill("[name=device]", "B")
        page.click("#mark")
        expect(page.locator("#eirp")).to_have_text("-", timeout=20_000)
        assert held_db() is None
        marked.set()
        capture.join()
        expect(page.locator("#count-label")).to_contain_text("1 at this mark", timeout=20_000)
        assert page.locator("#bursts .earlier").count() == 2
        assert held_db() == pytest.approx(-70, abs=0.3)
    labels = page.evaluate("labels")
    assert any(float(text) <= -100 for text in labels) and min(labels.values()) >= 0
