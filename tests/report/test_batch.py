"""`evaluate` on a folder."""

import csv
import hashlib
import json
import subprocess
import sys
import time

import numpy as np
import pytest

from burstbench.data import packaged_speech
from tests.signals import fsk, noise, save, scene

QUICK = ["--offsets", "0", "--align", "peak", "--seeds", "1", "--takes", "1", "--no-twin"]
QUICK += ["--speech", str(packaged_speech()[0])]
EXPONENT = 3.0


def recording(folder, name, device, distance_m, level_db=None):
    """Received at -10 dBFS from 3 m, and falling with EXPONENT."""
    level_db = level_db or -10 - 10 * EXPONENT * np.log10(distance_m / 3)
    iq = scene(noise(0.3, 250e3, -75), 250e3, (0.1, fsk(0.02, 250e3, 0, level_db)))
    (folder / f"{name}.sigmf-data").write_bytes(iq.tobytes())
    meta = {
        "core:datatype": "cf32_le",
        "core:sample_rate": 250e3,
        "core:version": "1.2.0",
        "burstbench:notes": {"dut": device, "site": "North track", "point": name},
        "burstbench:path": {"distance_m": distance_m},
    }
    captures = [{"core:sample_start": 0, "core:frequency": 433.92e6}]
    (folder / f"{name}.sigmf-meta").write_text(json.dumps({"global": meta, "captures": captures}))


def evaluate(folder, *more):
    command = [sys.executable, "-m", "burstbench", "evaluate", "day", "--out", "out", *QUICK, *more]
    return subprocess.Popen(command, cwd=folder, stdout=-1, stderr=-1, text=True)


def summary(folder):
    with (folder / "out" / "summary.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A run is killed once it has saved a file, and then started again."""
    folder = tmp_path_factory.mktemp("batch")
    (folder / "day").mkdir()
    for name, distance_m in (("P1", 3), ("P2", 10), ("P3", 30)):
        recording(folder / "day", name, "<b>Fob</b> A", distance_m)
    recording(folder / "day", "P4", "<b>Fob</b> A", 3000, level_db=-150)
    (folder / "day" / "broken.sigmf-meta").write_text("{")
    (folder / "day" / "broken.sigmf-data").write_bytes(bytes(800))
    with evaluate(folder, "--eirp", "-12") as first:
        while not list(folder.glob("out/details/*/.resume.json")):
            assert first.poll() is None, first.stderr.read()
            time.sleep(0.02)
        time.sleep(0.1)
        first.kill()
    (folder / "out" / "mine.png").write_bytes(b"a photo")
    second = evaluate(folder, "--eirp", "-12")
    return folder, *second.communicate(), second.returncode


def test_every_file_gets_its_row_and_the_bad_ones_their_reason(day):
    folder, out, _, status = day
    rows = summary(folder)
    assert status == 0
    assert [(row["device"], row["point"]) for row in rows[:4]] == [
        ("<b>Fob</b> A", point) for point in ("P1", "P2", "P3", "P4")
    ]
    assert [bool(row["worst_du_db"] and row["distance_m"]) for row in rows] == [1, 1, 1, 0, 0]
    assert "No bursts" in rows[3]["reason"] and "broken.sigmf-meta" in rows[4]["reason"]
    assert len(out.split()) < 200 and rows[3]["reason"] in " ".join(out.split())


def test_a_killed_run_is_taken_up(day):
    assert "taken from the earlier run" in day[2]


def test_the_path_loss_that_the_levels_were_built_with_is_found(day):
    (fit,) = json.loads((day[0] / "out" / "report.json").read_text())["path_loss"]
    assert fit["exponent"] == pytest.approx(EXPONENT, abs=0.02)
    assert fit["power_at_10m_db"] == pytest.approx(-10 - 30 * np.log10(10 / 3), abs=0.2)


def test_the_first_screen_is_the_answer_and_each_row_leads_to_its_page(day, page):
    folder = day[0]
    page.goto((folder / "out" / "report.html").as_uri())
    assert page.locator("#answer table").first.bounding_box()["y"] < 600
    assert page.evaluate("document.body.scrollHeight") < 4000
    assert "North track" in page.inner_text("header")
    digest = hashlib.sha256((folder / "day" / "P2.sigmf-data").read_bytes()).hexdigest()
    assert digest in page.text_content("#inputs")
    page.locator("#answer a", has_text="<b>Fob</b> A").nth(1).click()
    assert digest in page.text_content("#inputs") and "P2" in page.inner_text("header")
    assert page.locator("#answer .figures").bounding_box()["y"] < 300
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1016})  # A4 inside its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_what_is_resumed_is_what_was_computed_and_a_changed_file_is_not(day, run, monkeypatch):
    folder = day[0]
    monkeypatch.chdir(folder)
    monkeypatch.setenv("BURSTBENCH_CORES", "1")
    recording(folder / "day", "P2", "<b>Fob</b> A", 10, level_db=-20)
    asked = ["--out", "out", *QUICK, "--eirp", "-12", "--json"]
    ran = run("evaluate", "day/P1.sigmf-data", "day/P2.sigmf-data", *asked)
    kept, changed = ran.json["recordings"]
    assert "1 of 2 were taken" in ran.err
    assert changed["analysis"]["bursts"][0]["power_db"] == pytest.approx(-20, abs=0.1)
    for number, item in enumerate((kept, changed), 1):
        for plot in ("spectrogram", "spectrum", "channels", "du", "merit", "distance"):
            own = (folder / "out" / item["page"]).with_name(f"{plot}.png")
            assert (folder / "out" / f"{plot}-{number}.png").read_bytes() == own.read_bytes()
    before = set(folder.glob("out/**/*"))
    assert set(folder.glob("out/details/*P3*/.resume.json")) & before

    (alone,) = run("evaluate", "day/P1.sigmf-data", *asked).json["recordings"]
    assert kept | {"page": None} == alone
    assert set(folder.glob("out/**/*")) >= before
    assert (folder / "out" / "mine.png").read_bytes() == b"a photo"


def test_a_named_file_that_is_missing_gives_status_2_and_keeps_its_page(day, run, monkeypatch):
    folder = day[0]
    monkeypatch.chdir(folder)
    before = set(folder.glob("out/**/*"))
    (folder / "day" / "P3.sigmf-data").rename(folder / "elsewhere")
    named = ["day/P3.sigmf-data", "day/P1.sigmf-data"]
    ran = run("evaluate", *named, "--out", "out", *QUICK, "--eirp", "-12")
    (folder / "elsewhere").rename(folder / "day" / "P3.sigmf-data")
    assert ran.status == 2 and "P3.sigmf-data" in ran.err
    assert [bool(row["worst_du_db"]) for row in summary(folder)] == [True, False]
    assert set(folder.glob("out/**/*")) >= before


def test_an_antenna_table_gives_the_eirp_and_an_edited_one_a_new_eirp(run, tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTBENCH_CORES", "1")
    recording(tmp_path, "P1", "Fob", 3)
    asked = ["P1.sigmf-meta", "gone.cu8", *QUICK, "--dbm-offset", "-30", "--rule", "jp-433"]
    asked += ["--antenna-table", "antenna.csv", "--distance", "3m", "--json"]
    for gain_dbi, more in ((2, []), (20, []), (20, ["--antenna-gain", "0"])):
        rows = "".join(f"{mhz},{gain_dbi},4\n" for mhz in (400, 500))
        (tmp_path / "antenna.csv").write_text(f"frequency (MHz),gain (dBi),loss (dB)\n{rows}")
        (item,) = json.loads(run("evaluate", *asked, *more).out)["recordings"]
        # Friis: -40 dBm arrives, after 34.74 dB over 3 m at 433.92 MHz and 4 dB of cable.
        eirp_dbm = pytest.approx(-40 + 34.74 + 4 - gain_dbi, abs=0.2)
        assert item["distances"]["eirp_dbm"] == eirp_dbm
        assert (
            next(i["measured"] for i in item["check"]["items"] if "EIRP" in i["name"]) == eirp_dbm
        )
        assert any("in place of 0 dBi" in w for w in item["analysis"]["warnings"]) == bool(more)


def test_it_is_an_error_only_if_nothing_could_be_evaluated(run, tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTBENCH_CORES", "1")
    for seed in range(2):
        save(tmp_path, noise(0.3, 250e3, seed=seed), 250e3, stem=f"quiet{seed}")
    assert run("evaluate", ".", "--out", "out").refused("None of the 2", "No bursts")
