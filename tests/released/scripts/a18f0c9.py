"""From a recording to metres, with the first release. It has no __main__ guard."""

import json
from pathlib import Path

import burstbench

recording = burstbench.open_recording("tpms_433.92M_250k.cu8", sample_rate_hz=250e3)

# The sensor was made with three FSK frames of 10.3 ms.
bursts = burstbench.analyze(recording, burstbench.AnalysisSettings()).bursts
assert [(burst.modulation, round(burst.duration_s, 2)) for burst in bursts] == [("fsk", 0.01)] * 3

du = burstbench.required_du(recording, burstbench.DuSettings(offsets_hz=[40e3], seeds=1))
(point,) = du.points
assert 4 < point.required_du_db < 8 and point.limited_by is None  # FM's capture ratio.
Path("du.json").write_text(burstbench.to_json(du))

merit = burstbench.merit(recording, burstbench.MeritSettings(du_db=[30, -10], takes=1))
strong, weak = merit.points
assert 5 >= strong.merit > weak.merit >= 1 and strong.pesq > weak.pesq
assert Path(burstbench.write_report(merit, "merit")).name == "report.html"
assert set(json.loads(Path("merit/report.json").read_text())["required_du_db"]) == {"4", "3"}

Path("study.toml").write_text("""
frequency_hz = "433.92 MHz"
model = "extended-hata-suburban"
trials = 2000
cases = [
    { interferer = "sensor", victim = "sinad" },
    { interferer = "sensor", victim = "grade" },
    { interferer = "sensor", victim = "grade", kind = "monte-carlo" },
]
stations.sensor = { height_m = 1.5, eirp_dbm = -9, radius_m = 300 }
stations.sinad = { height_m = 10, limit_from = "du.json" }
stations.grade = { height_m = 10, limit_from = "merit/report.json", limit_for = "grade-4" }
""")
by_sinad, by_grade, crowd = burstbench.study("study.toml").cases
assert by_sinad.separation_m > 0 and by_grade.separation_m > 0
assert 0 < crowd.probability < 1

try:
    burstbench.analyze("mistyped_433.92M_250k.cu8")
except burstbench.InputError:
    Path("finished").touch()
