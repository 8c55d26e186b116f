import json
import signal
import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from burstbench.data import packaged_recordings
from tests.evaluation.merit.test_merit import grades
from tests.signals import amplitude, carrier, fsk, noise, save, scene, tone_in_noise
from tests.standins import sound, wait_for

RATE_HZ = 250e3
# On the channel for 0.2 s, far from it, and on it again three times for 10 ms.
BURSTS = [(2.5, 0.2, 0), (4.5, 0.05, 90e3), (6.0, 0.01, 0), (6.12, 0.01, 0), (6.27, 0.01, 0)]


def sinad_by_theory_db():
    """Above threshold a discriminator's noise density is f² N0 / C; then de-emphasis, 750 µs."""
    frequency_hz = np.arange(300, 3000)
    kept = (1 + (2 * np.pi * 0.75) ** 2) / (1 + (2 * np.pi * 750e-6 * frequency_hz) ** 2)
    return 10 * np.log10(3500**2 / 2 / np.sum(frequency_hz**2 * kept)) + 59.1


def bursts(*extra):
    made = [(at, fsk(length, RATE_HZ, 20e3 - hz, -25, 3e3, 2400)) for at, length, hz in BURSTS]
    return scene(noise(9, RATE_HZ, -51.1), RATE_HZ, *made, *extra)


@pytest.fixture(scope="module")
def with_tone(tmp_path_factory):
    """A station at +20 kHz and 59.1 dB-Hz, as at the study's listening level, and D/U -10 dB."""
    deviation = 3.5 * np.sin(2 * np.pi * 1000.3 * np.arange(round(9 * RATE_HZ)) / RATE_HZ)
    station = carrier(9, RATE_HZ, 20e3, -35) * np.exp(1j * deviation)
    return save(tmp_path_factory.mktemp("tone"), bursts((0, station)), RATE_HZ, "cs16")


def radio_audio(late_s, duration_s=9):
    """A tone at 30 dB SINAD, drowned during the bursts on the channel and in a fade at 8 s."""
    audio, hiss = tone_in_noise(30, duration_s=duration_s), tone_in_noise(1e-9, duration_s=9)
    for at, length, hz in [*BURSTS, (8, 0.1, 0)]:
        span = slice(round((at + late_s) * 48e3), round((at + late_s + length) * 48e3))
        audio[span] = audio[span] if hz else 0.05 * hiss[span] / hiss.std()
    return audio


def test_listening_to_a_recording_ties_dips_to_bursts_and_agrees_with_merit(
    run, with_tone, tmp_path
):
    result = run("monitor", with_tone, "--listen", "433.94M", "--json", "--out", "out").json
    assert result["median_sinad_db"] == pytest.approx(sinad_by_theory_db(), abs=1)
    assert [event["bursts"] for event in result["events"]] == [[1], [3, 4, 5]]
    assert [dip["burst"] for dip in result["events"][1]["dips"]] == [3, 4, 5]
    assert result["events"][0]["start_s"] == pytest.approx(2.5, abs=0.025)
    alone = scene(noise(1, RATE_HZ, -60), RATE_HZ, (0.3, fsk(0.2, RATE_HZ, 0, -10, 3e3, 2400)))
    replayed = grades(save(tmp_path, alone, RATE_HZ), [-10])[1]
    assert result["events"][0]["merit"] == pytest.approx(replayed, abs=0.3)
    assert (tmp_path / "out" / "field.png").exists()


def test_a_wav_that_is_late_still_finds_its_bursts_and_a_fade_finds_none(run, tmp_path):
    soundfile.write(tmp_path / "radio.wav", soxr.resample(radio_audio(0.13), 48e3, 44_100), 44_100)
    path = save(tmp_path, bursts(), RATE_HZ, "cs16")
    events = run("monitor", path, "--audio-in", "radio.wav", "--json").json["events"]
    assert [event["bursts"] for event in events] == [[1], [3, 4, 5], []]
    assert [event["audio_delay_s"] for event in events[:2]] == pytest.approx([0.13] * 2, abs=0.025)
    assert events[0]["merit"] < events[1]["merit"] < 4.5
    shown = run("monitor", path, "--audio-in", "radio.wav").screen
    assert "3 disturbances of the tone, 2 with a burst" in shown


def test_a_sound_input_is_recorded_on_the_iqs_timeline(rig):
    sound.start_pulse(rig)
    path = save(rig.folder, bursts(), RATE_HZ, "cs16")
    (raw := rig.folder / "audio.f32").write_bytes(radio_audio(0, 11).astype("f4").tobytes())
    process = rig.start("monitor", "-d", path, "--audio-in", "pulse", "--record", "lap", "--json")
    wait_for((rig.folder / "lap.sigmf-data").exists)
    sound.play(rig, rig.enter_context(raw.open("rb")), 48_000)
    status, live, err = rig.finish(process)
    assert (status, "SINAD fell" in err) == (0, True), err
    events = live["field_audio"]["events"]
    assert [event["bursts"] for event in events if event["bursts"]] == [[1], [3, 4, 5]]
    assert live["field_audio"]["median_sinad_db"] == pytest.approx(30, abs=0.5)
    again = [e for e in rig.run("monitor", "lap.sigmf-meta")[1]["events"] if e["bursts"]]
    for event, seen in zip(again, [e for e in events if e["bursts"]], strict=True):
        assert event["start_s"] == pytest.approx(seen["start_s"], abs=0.05)
        assert event["merit"] == pytest.approx(seen["merit"], abs=0.1)


def test_what_listen_plays_reaches_the_live_meter(rig, with_tone):
    sound.start_pulse(rig)
    meter = rig.start("sinad", "--audio-in", "pulse", "--average", "0.5", "--json")
    assert "Silent" in meter.stderr.readline()
    status, live, err = rig.run(
        "monitor", "-d", with_tone, "--listen", "433.94M", "--play", "--duration", 4
    )
    meter.send_signal(signal.SIGINT)
    _, result, shown = rig.finish(meter)
    assert (status, live["field_audio"]["events"][0]["bursts"]) == (0, [1]), err
    readings = [float(line.split()[1]) for line in shown.splitlines() if line.startswith("SINAD")]
    assert max(readings) == pytest.approx(sinad_by_theory_db(), abs=1)
    assert result["tone_hz"] == pytest.approx(1000.3, abs=0.1)


@pytest.mark.parametrize(("weighting", "expected_db"), [("flat", 20.04), ("c-message", 36.3)])
def test_the_live_meter_against_theory(rig, weighting, expected_db):
    sound.start_pulse(rig)
    time_s = np.arange(20 * 48_000) / 48_000  # C-message takes 16.3 dB off 300 Hz.
    audio = amplitude(-10) * (np.sin(2000 * np.pi * time_s) + 0.1 * np.sin(600 * np.pi * time_s))
    player = sound.play(rig, subprocess.PIPE, 48_000)
    player.stdin.buffer.write(audio[:96_000].astype("f4").tobytes())
    meter = rig.start(
        "sinad", "--duration", 1, "--weighting", weighting, "--audio-in", "pulse", "--json"
    )
    for piece in np.split(audio, 400):
        if meter.poll() is None:
            player.stdin.buffer.write(piece.astype("f4").tobytes())
    result = rig.finish(meter)[1]
    assert np.median(result["short_time_db"]) == pytest.approx(expected_db, abs=0.2)


def test_a_timeline_from_a_later_release_is_refused(run, tmp_path, with_tone):
    soundfile.write(tmp_path / "a.wav", radio_audio(0), 48_000)
    (tmp_path / "a.timeline.json").write_text(json.dumps({"version": 2, "marks": []}))
    assert run("monitor", with_tone, "--audio-in", "a.wav").refused("Upgrade")


def test_without_a_tone_nothing_is_said_about_dips(run):
    ran = run("monitor", packaged_recordings()[0], "--listen", "433.92M")
    assert ("nothing can be said" in ran.out, "disturbances" in ran.out) == (True, False)
