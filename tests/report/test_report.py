import csv
import json
import shutil

import numpy as np
import pytest
import sigmf

import burstbench
from burstbench.data import packaged_recordings, packaged_speech
from tests.capture.formats.files import CS16, FILES, put, sigmf_meta

ODD_NAME = "=1+1 <img src=x onerror=alert(1)> $x^$ [bold]\x1b[31m 日本語"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    tpms, _, fob = packaged_recordings()
    odd = shutil.copy(fob.with_suffix(".sigmf-data"), folder / f"{ODD_NAME}_433.92M_250k.cu8")
    result = burstbench.evaluate(
        [tpms, odd],
        du_settings=burstbench.DuSettings(seeds=1),
        merit_settings=burstbench.MeritSettings(takes=2, speech=packaged_speech()[2:]),
    )
    return burstbench.write_report(result, folder / "out")


def test_the_page_works_offline_and_agrees_with_json_and_csv(report, page):
    page.goto(report.as_uri())
    recordings = json.loads(report.with_suffix(".json").read_text())["recordings"]
    answer = page.inner_text("#answer")
    assert all(f"{item['du']['worst_du_db']:.1f}" in answer for item in recordings)
    assert "estimate" in answer and "synthetic" in answer
    assert "<img src=x onerror=alert(1)>" in answer
    assert page.locator("img:visible").count() == 3  # Each device's own are folded away.
    for fold in page.locator(".fold > summary").all():
        fold.click()
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth)") == [1170] * 13
    assert "receiver.sensitivity_dbm" in page.text_content("#settings")

    play = "all => Promise.all(all.map(a => a.play().then(() => a.duration)))"
    page.click("h1")
    durations = page.eval_on_selector_all("audio", play)
    assert len(durations) >= 4 and set(durations) == {8}

    with (report.parent / "merit.csv").open(encoding="utf-8-sig") as file:
        grades = [float(row["merit"]) for row in csv.DictReader(file)]
    assert grades == [point["merit"] for item in recordings for point in item["merit"]["points"]]


def test_users_text_stays_text_in_csv_and_the_terminal(run, tmp_path):
    name = put(tmp_path, {f"{ODD_NAME}_250k.cs16": CS16}).name
    ran = run("analyze", name, "--csv", "table.csv")
    assert "[bold]\\x1b[31m" in ran.out and "\x1b" not in ran.out
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert row["input"] == f"'{name}"
    assert float(row["power_db"]) == pytest.approx(-10, abs=0.05)


def test_a_folder_is_one_table_and_a_bad_file_does_not_cost_the_rest(run, tmp_path):
    for files in (*FILES[:3], FILES[22], {"unknown.cu8": CS16, "notes.txt": b"hello"}):
        put(tmp_path, files)
    ran = run("analyze", ".", "--json", "--out", "out")
    result = json.loads(ran.out)
    assert (ran.status, len(result["recordings"]), list(result["skipped"])) == (
        2,
        4,
        ["unknown.cu8"],
    )
    assert len((tmp_path / "out" / "bursts.csv").read_text().splitlines()) == 5


def test_no_other_file_is_overwritten(run, tmp_path):
    path = put(tmp_path, {"a_250k.cs16": CS16, "ratings.csv": b"listener,merit\n"})
    for target in (path, tmp_path / "ratings.csv"):
        before = target.read_bytes()
        assert run("analyze", path, "--csv", target).status == 2
        assert target.read_bytes() == before
    assert run("analyze", path, "--out", path).refused("Cannot write")


_GAP = [{"core:sample_start": 0}, {"core:sample_start": 12_000, "core:global_index": 500_000}]


@pytest.mark.parametrize(
    "files",
    [
        FILES[0],
        FILES[3],
        FILES[18],
        FILES[25],
        {"a.sigmf-meta": sigmf_meta(captures=_GAP), "a.sigmf-data": CS16},
    ],
    ids=["raw", "gzip", "wav", "header", "gap"],
)
def test_annotations_pass_the_validator_and_point_at_the_burst(run, tmp_path, files):
    path = put(tmp_path, files)
    for _ in range(2):
        assert run("analyze", path, "--annotations", "marked").status == 0
    marked = sigmf.fromfile(str(next((tmp_path / "marked").glob("*.sigmf-meta"))))
    marked.validate()
    (mark,) = marked.get_annotations()
    iq = marked.read_samples(mark["core:sample_start"], mark["core:sample_count"])
    assert 10 * np.log10(np.mean(np.abs(iq) ** 2)) == pytest.approx(-10, abs=0.15)
    assert len(iq) == pytest.approx(5000, abs=25)
    assert all((tmp_path / name).read_bytes() == data for name, data in files.items())
