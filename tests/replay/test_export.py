import numpy as np
import pytest
import RsWaveform
import sigmf

from burstbench.data import packaged_recordings
from tests.signals import db

TPMS, FSK_FOB, _ = packaged_recordings()


def read(path):
    """Full scale is 1. The readers are other people's, or the format's bare definition."""
    if path.suffix == ".wv":
        return RsWaveform.RsWaveform(file=str(path)).data[0]
    if path.suffix == ".sigmf-meta":
        (recording := sigmf.fromfile(str(path))).validate()
        return recording.read_samples()
    values = (
        np.fromfile(path, "i1") / 127
        if path.suffix == ".cs8"
        else np.fromfile(path, ">i2") / 32_767
    )
    return values.view(complex)


def powers(iq, rate_hz):
    """The strongest 20 kHz and where it starts, and the power within 8 kHz of the centre."""
    power = np.abs(np.fft.fftshift(np.fft.fft(iq)) / len(iq)) ** 2
    hz, running = np.fft.fftshift(np.fft.fftfreq(len(iq), 1 / rate_hz)), np.cumsum(power)
    width = round(20e3 / rate_hz * len(iq))
    sums = running[width:] - running[:-width]
    return db(sums.max()), hz[sums.argmax()], db(power[np.abs(hz) < 8e3].sum())


@pytest.mark.parametrize("name", ["a.sigmf", "a.cs8", "a.wv", "a.bin"])
def test_the_level_offset_sets_the_power_per_20_khz(run, tmp_path, name):
    flags = ("--offset", "100k", "--align", "peak", "--timing", "25%", "--json")
    result = run("export", TPMS, "--out", name, *flags).json
    iq = read(tmp_path / result["path"])
    assert len(iq) == result["samples"] and len(iq) % 2 == 0
    assert len(iq) / result["sample_rate_hz"] == pytest.approx(4 * 3 * 0.0103, rel=0.01)
    strongest_db, from_hz, _ = powers(iq, result["sample_rate_hz"])
    in_burst_db = strongest_db + db(4)
    assert db(np.mean(np.abs(iq) ** 2)) - in_burst_db == pytest.approx(
        result["level_offset_db"], abs=0.1
    )
    assert in_burst_db == pytest.approx(result["interferer_20khz_dbfs"], abs=0.1)
    assert from_hz == pytest.approx(90e3, abs=3e3)
    assert run("export", TPMS, "--out", name).refused("never overwritten")


def test_a_mix_has_the_du_asked_for_and_a_header_that_fits_it(run, tmp_path):
    result = run(
        "export",
        FSK_FOB,
        "-o",
        "mix.wv",
        "--du",
        "-6",
        "--offset",
        "150k",
        "--out-rate",
        "640k",
        "--json",
    ).json
    waveform = RsWaveform.RsWaveform(file=str(tmp_path / "mix.wv"))
    unwanted_db, _, wanted_db = powers(waveform.data[0], 640e3)
    assert wanted_db - unwanted_db == pytest.approx(-6, abs=0.15)
    assert wanted_db == pytest.approx(result["wanted_dbfs"], abs=0.1)
    meta, power = waveform.meta[0], np.abs(waveform.data[0]) ** 2
    assert meta["clock"] == 640e3
    assert (meta["rms"], meta["peak"]) == pytest.approx(
        (-db(power.mean()), -db(power.max())), abs=0.02
    )


def test_a_rate_that_cannot_hold_the_interferer(run):
    assert run("export", TPMS, "-o", "a.wv", "--offset", "400k", "--out-rate", "1M").refused(
        "or more"
    )


def test_a_device_is_built_as_wide_as_the_generators_rate(run, tmp_path):
    # Hard pulses' sidelobes fall by 6 dB an octave, at any offset.
    (tmp_path / "d.toml").write_text('modulation = "ook"\nsymbol_rate_hz = 5e3\nframe_s = 0.02')
    result = run("export", "d.toml", "-o", "a.sigmf", "--out-rate", "10M", "--json").json
    iq = read(tmp_path / result["path"])
    power, hz = np.abs(np.fft.fft(iq)) ** 2, np.fft.fftfreq(len(iq), 1 / 10e6)
    near, far = (power[np.abs(hz - at_hz) < 10e3].sum() for at_hz in (200e3, 1.6e6))
    assert db(near / far) == pytest.approx(18, abs=2)


def test_an_emitter_is_chosen_by_its_number(run):
    assert run("export", TPMS, "-o", "a.cs8", "--emitter", "1", "--json").json["emitter"] == 1
    assert run("export", TPMS, "-o", "b.cs8", "--emitter", "2").refused("1 emitter")
