"""Every rating here is synthetic: made by a formula or a script, and given by no person."""

import contextlib
import json
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError
from burstbench.cli.main import main
from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.dsp.audio.speech_level import active_rms
from burstbench.evaluation.listening.plan import clip_path, load_plan
from burstbench.evaluation.listening.ratings import import_ratings, read_ratings
from burstbench.evaluation.listening.results import listening_results
from burstbench.evaluation.merit.grade import grade
from burstbench.web.listening import listening_app
from tests.signals import db
from tests.standins import free_port

STRICT_PANEL = MeritMapping(name="", pesq_weight=1.5, loss_at_1s=3.8, time_exponent=0.35)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, (tpms, _, fob) = tmp_path_factory.mktemp("built") / "panel", packaged_recordings()
    with pytest.raises(SystemExit, match="0"):
        main(["listen", "build", str(folder), str(tpms), str(fob), "--du", "18,9,5,0,-30"])
    return folder


@pytest.fixture
def panel(built, tmp_path):
    return shutil.copytree(built, tmp_path / "panel")


def synthetic_sheet(folder, listeners, careless=0):
    """A strict panel with a spread of 0.4 grade. The careless always answer 3."""
    rng, lines = np.random.default_rng(0), ["listener,clip,merit,noise"]
    for number in range(listeners + careless):
        for condition in load_plan(folder).conditions:
            true = grade(condition.damage, STRICT_PANEL) if condition.damage else 1
            for clip in condition.clips:
                heard = (
                    int(np.clip(round(rng.normal(true, 0.4)), 1, 5)) if number < listeners else 3
                )
                lines.append(f"synthetic-{number},{clip},{heard},{heard}")
    (path := folder.parent / "sheet.csv").write_text("\n".join(lines))
    return path


def test_the_speech_has_one_level_in_every_clip(built):
    plan = load_plan(built)
    reference = [soundfile.read(clip_path(built, clip))[0] for clip in plan.conditions[0].clips]
    assert [2 * db(active_rms(clip, 8000)) for clip in reference] == pytest.approx(
        [-26] * 2, abs=0.1
    )
    for condition in plan.conditions[1:-1]:
        for clip, clean in zip(condition.clips, reference, strict=True):
            audio = soundfile.read(clip_path(built, clip))[0]
            loud = np.abs(clean) > 0.08
            assert np.median(audio[loud] / clean[loud]) == pytest.approx(1, abs=0.03)


def test_building_ends_with_the_next_step(run):
    ran = run("listen", "build", "panel", packaged_recordings()[0], "--du", "0", "--clips", 1)
    assert "Next: burstbench listen serve panel" in ran.screen


def test_results_flag_the_careless_and_the_fit_finds_the_panel(run, panel, tmp_path):
    imported = run("listen", "import", panel, synthetic_sheet(panel, 12, careless=1))
    assert (imported.status, "Next: burstbench listen results" in imported.screen) == (0, True)
    assert "12 of 13 listeners count" in run("listen", "results", panel).screen
    assert "cross-validated" in run("listen", "fit", panel).screen
    result = run("listen", "results", panel, "--json", "--out", "report").json
    assert [one["name"] for one in result["listeners"] if one["flagged"]] == ["synthetic-12"]
    assert {c["merit"]["listeners"] for c in result["conditions"]} == {12}
    assert 5 < result["interferers"][1]["required_du_db"]["4"] < 18

    fit = run("listen", "fit", panel, "--out", "lab.toml", "--json").json
    assert fit["mapping"]["cross_validated_error"] < 0.15 < fit["packaged_error"]
    fitted = load_mapping(tmp_path / "lab.toml")
    for condition in load_plan(panel).conditions[1:-1]:
        assert grade(condition.damage, fitted) == pytest.approx(
            grade(condition.damage, STRICT_PANEL), abs=0.15
        )
    flags = ("--mapping", "lab.toml", "--takes", 1, "--speech", packaged_speech()[0])
    assert "by the mapping 'lab'" in run("merit", "carrier", "--verbose", *flags).out
    assert run("listen", "fit", panel, "--out", "lab.toml").refused("never overwritten")


def test_the_interval_is_students_and_the_du_is_interpolated(run, panel, tmp_path):
    at_9, at_5 = (condition.clips[0] for condition in load_plan(panel).conditions[2:4])
    rows = [f"s{n},{at_9},{merit}" for n, merit in enumerate((5, 4, 5, 4))] + [f"s0,{at_5},3"]
    (tmp_path / "a.csv").write_text("\n".join(["listener,clip,merit", *rows]))
    run("listen", "import", panel, "a.csv")
    result = listening_results(panel)
    # t(0.975, 3) = 3.182 from the table, and the standard deviation is 0.577.
    assert (result.conditions[2].merit.mean, result.conditions[2].merit.interval_95) == (4.5, 0.92)
    assert result.interferers[0].required_du_db["4"] == pytest.approx(5 + 4 / 1.5, abs=0.05)


def test_too_few_ratings_are_not_fitted(run, panel, tmp_path):
    run("listen", "import", panel, synthetic_sheet(panel, 2))
    assert run("listen", "fit", panel).refused("Too few ratings")
    assert not (tmp_path / "mapping.toml").exists()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("listener,clip,merit,noise\r\n佐藤,{0},4,5\r\n佐藤,{1},2,\r\n", "utf-8-sig"),
        (
            "Panel, Monday;;;\n\nNoise;MERIT "
            "(1-5);Clip;Listener\n5,0;4,0;{0};佐藤\n;;;\n;2;{1}.wav;佐藤\n",
            "utf-16",
        ),
        (
            "sep=\t\n評価者\tクリップ\tメリット\tノイズ\t備考\n"
            "佐藤 \t{0}\t４\t５\tよい\n佐藤\t{1}\t2\n",
            "cp932",
        ),
    ],
)
def test_sheets_as_people_save_them(panel, tmp_path, text, encoding):
    plan = load_plan(panel)
    (path := tmp_path / "a.csv").write_bytes(
        text.format(plan.clips[0].lower(), plan.clips[1]).encode(encoding)
    )
    assert [import_ratings(panel, plan, [path]).added for _ in range(2)] == [2, 0]
    assert [(r.listener, r.merit, r.noise) for r in read_ratings(panel)[0].values()] == [
        ("佐藤", 4, 5),
        ("佐藤", 2, None),
    ]


def test_a_listener_called_by_a_number_is_no_comment(panel, tmp_path):
    plan = load_plan(panel)
    (path := tmp_path / "a.csv").write_text(
        f"listener,clip,merit\n# Monday, room 2\n#1,{plan.clips[0]},4\n"
    )
    assert import_ratings(panel, plan, [path]).added == 1


@pytest.mark.parametrize(
    ("row", "words"),
    [("a,{0},3,3", "differently"), ("b,{0},4.5,3", "'4.5'"), ("b,{0},4,0,3,0", "semicolons"),
     ("b,AAAA,3,3", "no clip"), (",{0},3,3", "name")],
)  # fmt: skip
def test_a_bad_row_is_named_and_nothing_is_imported(run, panel, tmp_path, row, words):
    text = f"listener,clip,merit,noise\na,{{0}},5,5\n{row}".format(load_plan(panel).clips[0])
    (tmp_path / "a.csv").write_text(text)
    assert run("listen", "import", panel, "a.csv").refused("line 3", words)
    assert read_ratings(panel) == ({}, 0)


@pytest.mark.parametrize("name", ["sheet.csv", "test.json", "ratings.jsonl"])
@given(
    at=st.integers(0, 1500),
    junk=st.binary(max_size=3) | st.sampled_from([b'"', b"-", b"null"]),
    cut=st.booleans(),
)
def test_damaged_files_give_a_result_or_a_message(panel, name, at, junk, cut):
    sheet = synthetic_sheet(panel, 1)
    import_ratings(panel, load_plan(panel), [sheet])
    path = sheet if name == "sheet.csv" else panel / name
    whole = path.read_bytes()
    path.write_bytes(whole[:at] + junk + (b"" if cut else whole[at + 1 :]))
    with contextlib.suppress(InputError):
        import_ratings(panel, load_plan(panel), [sheet])
        assert all(1 <= c.merit.mean <= 5 for c in listening_results(panel).conditions if c.merit)
    path.write_bytes(whole)


def test_a_torn_line_costs_no_other_rating_and_none_is_replaced(panel):
    client = listening_app(panel).test_client()
    for place, merit in ((0, 5), (0, 1), (1, 2)):
        client.post(f"/clip/{place}?listener=synthetic", json={"merit": merit, "noise": 3})
        with (panel / "ratings.jsonl").open("a") as file:
            file.write('{"version": 1, "lis' * (merit == 5))
    assert (
        client.post("/clip/2?listener=synthetic", json={"merit": 9, "noise": 3}).status_code == 400
    )
    ratings, damaged = read_ratings(panel)
    assert ([rating.merit for rating in ratings.values()], damaged) == ([5, 2], 1)


def test_a_test_from_recorded_audio(run, built, tmp_path):
    clips = [clip_path(built, load_plan(built).conditions[at].clips[0]) for at in (0, 7, 10)]
    audio, rate_hz = soundfile.read(clips[2])
    soundfile.write(tmp_path / "quiet.wav", 0.2 * audio, rate_hz)
    flags = ("--reference", clips[0], "--audio", clips[1], "--audio", "quiet.wav", "--du", "9,-30")
    assert run("listen", "build", "new", *flags).status == 0
    _, mild, harsh, _ = load_plan(tmp_path / "new").conditions
    assert grade(mild.damage, load_mapping()) > grade(harsh.damage, load_mapping()) + 1
    matched = soundfile.read(clip_path(tmp_path / "new", harsh.clips[0]))[0]
    assert 2 * db(matched.std() / audio.std()) == pytest.approx(0, abs=0.5)
    assert run("listen", "build", "new", *flags).refused("already")


@contextlib.contextmanager
def served(folder, port):
    command = [sys.executable, "-m", "burstbench", "listen", "serve", folder, "--port", str(port)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield server.stderr.readline().split()[-1]
        finally:
            server.send_signal(signal.SIGKILL)


def hear(page, where):
    """Skips to the clip's end, which a listener cannot."""
    page.wait_for_selector(f"#where:has-text('{where}')")
    page.wait_for_selector("#play:has-text('…')")
    assert page.locator("#merit input").first.is_disabled()
    page.evaluate("() => { sound.currentTime = 7.95; }")
    page.wait_for_selector("#merit:enabled")


def by_keyboard(page, where, keys):
    hear(page, where)
    for key in [*keys, "Enter"]:
        page.keyboard.press(key)


@pytest.mark.real_time
def test_two_listeners_by_keyboard_and_phone_across_a_restart(panel, page, browser):
    port, seen = free_port(), []
    page.on("response", lambda response: seen.append(response.url + str(response.headers)))
    phone = browser.new_page(
        viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True, locale="ja-JP"
    )
    with served(panel, port) as url:
        page.goto(url)
        page.keyboard.type("Synthetic <b>One")
        page.keyboard.press("Enter")
        page.wait_for_selector("#trial")
        page.keyboard.press("Space")
        for number in (1, 2, 3):
            by_keyboard(page, f"Practice {number}", "55")
        by_keyboard(page, "Clip 1 of 24", ["2", "Backspace", "4", "3"])

        phone.goto(url)
        phone.fill("#name", "合成")
        phone.tap("text=開始")
        phone.tap("#play")
        for where in ("練習 1", "練習 2", "練習 3", "音声 1 / 24"):
            hear(phone, where)
            phone.tap("text=聞き取りにくい")
            phone.tap("text=非常に気になる")
            phone.screenshot(path=panel.parent / "phone.png", full_page=True)
            phone.tap("#next")
        phone.wait_for_selector("text=音声 2 / 24")
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        hear(page, "Clip 2")
    for key in ("1", "2", "Enter"):
        page.keyboard.press(key)
    page.wait_for_selector("#problem")
    page.screenshot(path=panel.parent / "desk.png")
    with served(panel, port):
        page.keyboard.press("Enter")
        page.wait_for_selector("text=Clip 3 of 24")
        page.reload()
        page.wait_for_selector("text=Clip 3 of 24")
        assert page.inner_text("#listener") == "Synthetic <b>One"

    plan, lines = load_plan(panel), (panel / "ratings.jsonl").read_text().splitlines()
    one, other = plan.order_for("synthetic <b>one"), plan.order_for("合成")
    saved = [(r["clip"], r["merit"], r["noise"]) for r in map(json.loads, lines)]
    assert saved == [(one[0], 4, 3), (other[0], 2, 1), (one[1], 1, 2)]
    assert one != other and sorted(one) == sorted(other)
    assert not re.search(
        "|".join([*plan.clips, "anchor", "reference"]), "".join(seen) + page.content()
    )


def test_zeros_from_a_power_cut_hide_no_later_rating(panel):
    (panel / "ratings.jsonl").write_bytes(bytes(150))
    import_ratings(panel, load_plan(panel), [synthetic_sheet(panel, 1)])
    assert len(read_ratings(panel)[0]) == len(load_plan(panel).clips)
