import json


def test_the_demo_finds_the_ask_fob_the_worst_and_the_sensor_the_mildest(run, tmp_path):
    assert "synthetic-ask-fob is the worst, and synthetic-tpms the mildest" in run("demo").screen
    rows = json.loads((tmp_path / "demo" / "report.json").read_text())["summary"]
    # The presets that the recordings were built from are on the air this long.
    on_air_s = [row["transmission_s"] for row in rows]
    assert [round(one, 2) for one in on_air_s] == [0.03, 0.21, 0.78]
    assert [row["speech_lost_s_per_hour"] is None for row in rows] == [False, True, True]
