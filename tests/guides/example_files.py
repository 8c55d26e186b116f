"""The files that the manual's commands name: tiny recordings, and the files that it shows."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import soundfile

from burstbench import InputError
from burstbench.configs.bench import load_bench
from burstbench.configs.calibration import load_calibration
from burstbench.configs.device import load_device
from burstbench.configs.mapping import load_mapping
from burstbench.configs.packet_receiver import load_packet_receiver
from burstbench.configs.procedure import load_procedure
from burstbench.configs.rule import load_rule
from burstbench.configs.study import load_study
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.evaluation.listening.plan import load_plan
from burstbench.replay.modes.table import load_receiver
from tests import signals

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RATE_HZ = 250e3
# By a file's role: the flag that takes it, or else the command.
LOADERS = {
    "--bench": load_bench,
    "--calibration": load_calibration,
    "--mapping": load_mapping,
    "--procedure": load_procedure,
    "--receiver": load_receiver,
    "block --receiver": load_packet_receiver,
    "--rule": load_rule,
    "study": load_study,
    "device": load_device,
}
CSV_HEADINGS = {"--devices": "device,", "--marks": "time,", "--antenna-table": "frequency"}


def blocks(page, language):
    """The page's fenced blocks whose language matches this pattern."""
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text("utf-8"), re.S | re.M)
    return [text for name, text in found if re.fullmatch(language, name)]


def loads_as(role, path):
    try:
        LOADERS[role](path)
    except InputError:
        return False
    return True


def supply(name, role, page):
    """Writes an input of the kind that its name and role ask for. Other words are left alone."""
    path = Path(name)
    if path.exists():
        return
    if name.endswith("/"):
        path.mkdir(parents=True)
        for stem in ("fob", "sensor"):
            _cu8(path / f"{stem}_433.92M_250k.cu8", role, page)
    elif path.suffix in _WRITERS:
        path.parent.mkdir(parents=True, exist_ok=True)
        _WRITERS[path.suffix](path, role, page)


def _shown(page, language):
    """This page's blocks, and then the other pages'."""
    return [text for one in (page, *PAGES) for text in blocks(one, language)]


def _toml(path, role, page):
    for text in _shown(page, "toml"):
        path.write_text(text, "utf-8")
        if loads_as(role if role in LOADERS else "device", path):
            return
    raise AssertionError(f"No page shows a file that could be {path}, for {role}.")


def _cu8(path, role, page):
    """Two FSK frames of 10 ms."""
    frame = signals.fsk(0.01, RATE_HZ, 0, -15, deviation_hz=20e3 if "fob" in path.name else 30e3)
    iq = signals.scene(signals.noise(0.3, RATE_HZ, -50), RATE_HZ, (0.1, frame), (0.15, frame))
    path.write_bytes(signals.encode(iq, "cu8"))


def _sigmf(path, role, page):
    if packaged := [one for one in packaged_recordings() if one.name == path.name]:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            shutil.copy(packaged[0].with_suffix(suffix), path.parent)
        return
    _cu8(path.with_suffix(".sigmf-data"), role, page)
    if role == "monitor":  # The victim's audio, which a field test records beside the samples.
        soundfile.write(path.with_suffix(".wav"), signals.tone_in_noise(20), 48_000)
    place = {"type": "Point", "coordinates": [140.1234, 36.0652]}
    whole = {"core:datatype": "cu8", "core:sample_rate": RATE_HZ, "core:version": "1.2.0"}
    capture = {"core:sample_start": 0, "core:frequency": signals.CENTER_HZ}
    capture |= {"core:datetime": "2025-06-30T05:05:01Z", "core:geolocation": place}
    path.write_text(json.dumps({"global": whole, "captures": [capture], "annotations": []}))


def _gpx(path, role, page):
    point = '<trkpt lat="36.066" lon="140.1234"><time>2025-06-30T05:05:0{}Z</time></trkpt>'
    points = "".join(map(point.format, range(4)))
    path.write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")


def _wav(path, role, page):
    if role == "sinad":
        soundfile.write(path, signals.tone_in_noise(20), 48_000)
        return
    speech, rate_hz = soundfile.read(packaged_speech()[0])
    speech = speech[: 3 * rate_hz] if role == "--speech" else speech
    hiss = np.random.default_rng(list(path.name.encode())).normal(0, 0.003, len(speech))
    soundfile.write(path, speech + hiss * (role not in ("--reference", "--speech")), rate_hz)


def _csv(path, role, page):
    if role in CSV_HEADINGS:
        shown = _shown(page, "csv|text|")
        path.write_text(next(text for text in shown if text.startswith(CSV_HEADINGS[role])))
    elif role == "listen":
        _ratings(path)
    else:  # An analyser's trace.
        rows = "".join(f"{mhz}000000,-90\n" for mhz in range(800, 1400))
        path.write_text(f"RBW,1 MHz\nDetector,Peak\nFrequency (Hz),Level (dBm)\n{rows}")


def _ratings(path):
    """Four listeners grade the largest test that was built, higher as the D/U rises."""
    plans = [load_plan(test.parent) for test in Path().glob("*/test.json")]
    lines = ["listener,clip,merit,noise"]
    for one in max(plans, key=lambda plan: len(plan.conditions)).conditions:
        grade = {"reference": 5, "anchor": 1}.get(one.kind) or np.clip(2 + one.du_db // 5, 1, 5)
        lines += [f"{name},{clip},{grade:.0f}," for name in "ABCD" for clip in one.clips]
    path.write_text("\n".join(lines))


def _sub(path, role, page):
    """A Flipper Zero's capture of eight frames of 24 PWM bits."""
    frame = " ".join("1200 -400" if bit == "1" else "400 -1200" for bit in f"{0xA5C396:b}")
    path.write_text(
        "Filetype: Flipper SubGhz RAW File\nVersion: 1\nFrequency: 433920000\n"
        "Preset: FuriHalSubGhzPresetOok650Async\nProtocol: RAW\n"
        + f"RAW_Data: {frame} 400 -12400\n"
        * 8
    )


_WRITERS = {
    ".csv": _csv,
    ".cu8": _cu8,
    ".gpx": _gpx,
    ".sigmf-meta": _sigmf,
    ".sub": _sub,
    ".toml": _toml,
    ".wav": _wav,
}
