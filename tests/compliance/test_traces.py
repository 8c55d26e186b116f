"""A spectrum analyser's traces. Truth is as built: lines through a Gaussian filter, and Friis."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import CheckSettings, InputError, check
from burstbench.capture.formats.traces.trace_file import read_trace_file
from burstbench.configs.rule import load_rule
from tests.compliance.inputs import (
    CARRIER_HZ,
    LIMIT_DBM,
    RADIATED,
    named,
    received_dbm,
    stretch_at,
    trace,
)

JAPAN = load_rule("jp-433")
POINTS = [(867.7e6, -80.25), (867.8e6, -55.5), (867.9e6, -79.75)]


def rows(form, unit_hz=1.0, shift_db=0.0):
    lines = (
        form.format(f=hz / unit_hz, v=dbm + shift_db, n=n) for n, (hz, dbm) in enumerate(POINTS)
    )
    return "\n".join(lines) + "\n"


# Written for this test, in the manner of each maker's export.
FORMS = {
    "rohde.DAT": "Type;FSV;\nCenter Freq;867800000;Hz\nRef Level;0;dBm\nRBW;100000.000000;Hz\n"
    "VBW;300000;Hz\nTrace 1:;;\nTrace Mode;MAX HOLD;\nDetector;AUTOPEAK;\nx-Unit;Hz;\ny-Unit;dBm;\n"
    "Values;3;\n" + rows("{f:.0f};{v};-99.5"),
    "rohde-comma.dat": "Type;FSL;\nRBW;100000,000000;Hz\nx-Unit;Hz;\ny-Unit;dBµV;\nValues;3;\n"
    + rows("{f:.1f};{v:.3f};", shift_db=106.99).replace(".", ","),
    "keysight.csv": "Trace\nSwept SA\nA.14.16,N9020A\n526,1\nNumber of Points,3\nSpan/RBW,106\n"
    "RBW,100000\nRBW Filter,Gaussian\nRBW Filter BW,3dB\nVBW,50000\nTrace Type,Maxhold\n"
    "Detector,Peak\nX Axis Units,Hz\nY Axis Units,dBm\nDATA\n" + rows("{f:E},{v}"),
    "fieldfox.csv": "! FILETYPE CSV\n! Resolution Bandwidth: 100 kHz\n! DATA Freq,SA Max Hold\n"
    "! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n" + rows("{f:.0f},{v}") + "END\n",
    "level-first.csv": "Resolution Bandwidth,100000,Hz\nTrace 1,,dBm,\n" + rows("{v},{f:.0f}"),
    "units-beside.csv": "RBW,100,kHz\n" + rows("{f:g},MHz,{v},dBm", 1e6),
    "sheet.csv": "Fob 7, chamber;;\nRBW (kHz);100;\n;;\n"
    "No.;Frequency [MHz];Level [dBm];Limit [dBm]\n"
    + rows("{n};{f:g};{v};-36", 1e6).replace(".", ","),
    "quoted.csv": 'RBW = 0.1 MHz\n"Freq (Hz)","Amplitude (dBm)"\n' + rows('"{f:,.0f}","{v}"'),
    "japanese.csv": "分解能帯域幅,100kHz\n周波数(GHz),レベル(dBm)\n" + rows("{f:g},{v}", 1e9),
    "tabs.txt": "# RBW 100k\nfreq_khz\tlevel_dbm\n" + rows("{f:.0f}\t{v}", 1e3),
    "spaces.txt": "RBW: 100 kHz\nFrequency (MHz)  Level (dBm)\n" + rows("{f:g}   {v}", 1e6),
    "unit-row.csv": "RBW;100 kHz\nFrequency;Level\n[kHz];[dBm]\n"
    + rows("{f:,.0f};{v}", 1e3).replace(",", " "),
    "falling.csv": "RBW,1e5\n" + "".join(reversed(rows("{f:.0f},{v}").splitlines(True))),
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "native"])
def test_forms_that_instruments_and_spreadsheets_save(tmp_path, name, encoding):
    native = "cp932" if "japanese" in name else "cp1252"
    text = FORMS[name].replace("\n", "\r\n")
    (path := tmp_path / name).write_bytes(text.encode(native if encoding == "native" else encoding))
    (found,) = read_trace_file(path).traces
    assert found.rbw_hz == 100e3
    assert np.column_stack([found.frequencies_hz, found.levels_db]) == pytest.approx(
        np.array(POINTS), abs=1e-3, rel=0
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (rows("{f:.0f},{v}"), "--rbw"),
        ("RBW,100\n" + rows("{f:.0f},{v}"), "--rbw"),
        ("RBW;9000;Hz\nRBW;120000;Hz\n" + rows("{f:.0f};{v}"), "several"),
        ("RBW,100k\n" + rows("{f:g},{v}", 1e6), "kHz, MHz or GHz"),
        ("RBW,100k\n" + rows("{f:.0f},{v}", shift_db=107), "dBµV"),
        ("RBW,100k\nHz,dBm/Hz\n" + rows("{f:.0f},{v}"), "dBµV"),
        ("RBW,100k\nMHz,dBm\n" + rows("{f:g},{v}", 1e6).replace(".", ","), "semicolons"),
        ("RBW,100k\n" + rows("{f:.0f},{v}") + "868000000,OVLD\n", "line 5"),
        ("RBW,100k\nHz,dBm\n#N/A,-20\n" + rows("{f:.0f},{v}"), "line 3"),
        (FORMS["rohde.DAT"][:-30], "of its 3 points"),
        ("time,device\n", "no rows"),
        ("RBW (Hz);100.000\n" + rows("{f:.0f};{v}"), "--rbw"),
        ('RBW (kHz),"1,000"\n' + rows("{f:.0f},{v}"), "--rbw"),
        ('RBW,100k\nMHz,dBm\n900,-60\n"1,300",-61\n"1,700",-62\n', "decimals or thousands"),
        ("RBW,100k\nHz,Level (dBm/MHz)\n" + rows("{f:.0f},{v}"), "dBµV"),
        ("RBW,100k\nHz,Level (dB)\n" + rows("{f:.0f},{v}"), "dBµV"),
        ("RBW,100k\nHz,Level (dBm) less 20\n" + rows("{f:.0f},{v}"), "'less 20'"),
        ("RBW,100k\nf,EIRP (dBm)\n" + rows("{f:.0f},{v}"), "--trace-at eirp"),
        ("RBW,100k\nFrequency offset (Hz),dBm\n" + rows("{f:.0f},{v}"), "'offset"),
        ("RBW,100k\n" + "x" * 200_000 + "\n" + rows("{f:.0f},{v}"), "line 2 is over 20,000"),
    ],
    ids=range(20),
)
def test_what_is_ambiguous_is_refused(run, tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    assert run("check", "t.csv", "--rule", "jp-433").refused("t.csv", words)


def test_a_heading_that_names_an_average_rules_out_the_peak_detector(tmp_path):
    (path := tmp_path / "t.csv").write_text("Hz,Average (dBm)\n" + rows("{f:.0f},{v}"))
    assert read_trace_file(path, 100e3).traces[0].settings.detector == "average"


@given(st.sampled_from(list(FORMS)), st.data())
def test_damaged_traces_are_judged_or_give_a_message(tmp_path, name, data):
    text = FORMS[name]
    at, junk = data.draw(st.integers(0, len(text))), data.draw(st.text('09-.,;"e\n ', max_size=4))
    (path := tmp_path / "t.csv").write_text(
        text[:at] + junk + text[at + data.draw(st.integers(0, 30)) :]
    )
    with contextlib.suppress(InputError):
        assert check(path, JAPAN, detection=RADIATED).verdict != "pass"


def judged(path, **settings):
    return check(path, JAPAN, CheckSettings(**settings), detection=RADIATED)


@pytest.mark.parametrize(("step", "verdict"), [(-1, "pass"), (1, "fail")])
@pytest.mark.parametrize(
    ("line_hz", "limit_dbm", "rbw_hz", "step_hz"),
    [
        (867.84e6, LIMIT_DBM, 100e3, 100e3),
        (867.84e6, LIMIT_DBM, 100e3, 1e6),
        (867.84e6, LIMIT_DBM, 10e3, 500),
        (1301.76e6, -30, 1e6, 2e6),
    ],
)
def test_a_line_is_read_at_its_eirp(tmp_path, step, verdict, line_hz, limit_dbm, rbw_hz, step_hz):
    low_hz, high_hz = line_hz - 300.3 * step_hz, line_hz + 300 * step_hz
    lines = [(line_hz, limit_dbm + step)]
    path = trace(
        tmp_path / "t.csv", max(low_hz, 1e9 * (rbw_hz > 1e5)), high_hz, lines, step_hz, rbw_hz
    )
    item = named(judged(path))["unwanted emissions"]
    assert (item.verdict, item.margin) == (verdict, pytest.approx(-step, abs=0.15))
    assert item.frequency_hz == pytest.approx(line_hz, abs=max(step_hz, 50e3))


@given(
    line_hz=st.floats(495e6, 545e6),
    over_db=st.floats(0.1, 20),
    rbw_hz=st.sampled_from([10e3, 30e3, 100e3, 1e6]),
    spacing=st.sampled_from([0.3, 1, 1.5, 4]),
    peaks=st.booleans(),
)
def test_a_line_over_the_limit_never_passes(tmp_path, line_hz, over_db, rbw_hz, spacing, peaks):
    lines, head = [(line_hz, LIMIT_DBM + over_db)], None if peaks else ""
    path = trace(
        tmp_path / "t.csv", 500e6, 540e6, lines, spacing * rbw_hz, rbw_hz, head, peaks=peaks
    )
    assert stretch_at(judged(path), line_hz).status != "pass"


@pytest.mark.parametrize(("step", "verdict"), [(-1, "pass"), (1, "fail")])
def test_a_wide_emission_is_summed_over_the_reference_bandwidth(tmp_path, step, verdict):
    # Even over 200 kHz, so that 100 kHz holds ten times what a filter of 10 kHz shows.
    at_hz = np.arange(599e6, 601e6, 2e3)
    inside_dbm = received_dbm(LIMIT_DBM + 1.2 * step, 600e6) - 10
    level_dbm = np.where(np.abs(at_hz - 600e6) < 100e3, inside_dbm, -120)
    text = "".join(f"{hz},{dbm}\n" for hz, dbm in zip(at_hz, level_dbm, strict=True))
    (path := tmp_path / "t.csv").write_text(text)
    assert named(judged(path, rbw_hz=10e3))["unwanted emissions"].verdict == verdict


@pytest.mark.parametrize(
    ("more", "words", "vouched"),
    [
        ({"step_hz": 1e6, "head": ""}, "further apart", "pass"),
        ({"step_hz": 1e6, "head": "Detector,Sample\n"}, "further apart", "untested"),
        ({"head": "Trace Mode,Clear Write\n"}, "max hold", "pass"),
        ({"floor_dbm": -60}, "noise floor", "untested"),
        ({"low_hz": 400e6}, "does not show the carrier", "untested"),
    ],
)
def test_a_trace_that_may_have_missed_an_emission_cannot_pass(tmp_path, more, words, vouched):
    path = trace(tmp_path / "t.csv", **{"low_hz": 500e6, "high_hz": 700e6} | more)
    plain, stretch = (stretch_at(judged(path, trace_peaks=v), 600.5e6) for v in (False, True))
    assert (plain.status, words in plain.why, stretch.status) == ("untested", True, vouched)


def test_rows_cut_out_of_a_trace_are_untested(tmp_path):
    lines = trace(tmp_path / "t.csv", 500e6, 700e6, step_hz=1e6).read_text().splitlines(True)
    (path := tmp_path / "t.csv").write_text("".join(lines[:50] + lines[60:]))
    result = judged(path)
    assert [stretch_at(result, hz).status for hz in (520e6, 550e6)] == ["pass", "untested"]


def test_the_carriers_skirt_is_no_failure(tmp_path):
    result = judged(trace(tmp_path / "t.csv", 430e6, 438e6, [(CARRIER_HZ + 20e3, 0)], 20e3))
    assert (result.verdict, stretch_at(result, 434.06e6).status) == ("inconclusive", "untested")


@pytest.mark.parametrize(
    ("heading", "level_db", "settings"),
    [
        ("dBuV/m", -30 + 95.23, {}),
        ("dBm", -30, {"trace_at": "eirp"}),
        ("E.R.P. (dBm)", -32.15, {"trace_at": "erp"}),
        ("dBm", -32.15, {"trace_at": "erp"}),
    ],
)
def test_traces_that_are_already_corrected(tmp_path, heading, level_db, settings):
    text = "".join(f"{800 + n / 10},{level_db - 40 * (n != 25)}\n" for n in range(50))
    (path := tmp_path / "t.csv").write_text(f"MHz,{heading}\n{text}")
    item = named(judged(path, rbw_hz=100e3, **settings))["unwanted emissions"]
    assert (item.verdict, item.measured) == ("fail", pytest.approx(-30, abs=0.01))


@pytest.mark.parametrize("beside", ["Correction (dB)", "Attenuation", "Height (cm)", "Turntable"])
def test_a_column_beside_the_level_is_no_trace(tmp_path, beside):
    path = tmp_path / "t.csv"
    path.write_text(
        f"RBW (Hz);100 000\nFrequency (MHz);Level (dBm);{beside}\n868;-60.5;3.1\n869;-61;9\n"
    )
    (trace,) = read_trace_file(path).traces
    assert (trace.levels_db.tolist(), trace.rbw_hz) == ([-60.5, -61], 100e3)
