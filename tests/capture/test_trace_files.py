"""Each family's trace files. The real ones' figures are those listed beside them."""

import numpy as np
import pytest

from burstbench import InputError
from burstbench.capture.formats.traces.trace import TraceSettings
from burstbench.capture.formats.traces.trace_file import is_trace_file, read_trace_file
from tests import needs

DBUV_OVER_DBM = 106.99  # 1 mW in 50 ohms is 0.2236 V.
ROWS = "867700000,-80.25\n867800000,-55.5\n867900000,-79.75\n"
LEVELS = [-80.25, -55.5, -79.75]


def real(name):
    path = needs.real_recordings().parent / "traces" / f"{name}.csv"
    if not path.exists():
        pytest.skip("needs a folder 'traces' beside BURSTBENCH_RECORDINGS")
    return path


@pytest.fixture
def read(tmp_path):
    def read(text, *more):
        (path := tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_trace_file(path, *more)

    return read


@pytest.mark.parametrize(
    ("name", "rbw_hz", "range_mhz", "peak_db", "peak_mhz", "stated", "unused"),
    [
        ("keysight-n9038a-one", 10e3, (30, 300), 56.91 - DBUV_OVER_DBM, 160.95,
         ("N9038A", "Peak", "Maxhold", 10e3), 0),
        ("keysight-n9038a-all", 120e3, (30, 300), 21.15 - DBUV_OVER_DBM, 215.76,
         ("N9038A", "Peak", "Maxhold", 91e3), 2),
        ("siglent-ssa3021x", 10e3, (1, 30), -0.49, 28.569,
         ("SSA3021X", "Pos Peak", "Average", 10e3), 3),
        ("rigol-dsa815", 1234, (0, 1500), -15.66, 0, (None, None, None, None), 0),
        ("fieldfox", 1234, (4100, 4500), -58.93, 4285.6, ("N9914A", None, "Max Hold", None), 3),
        ("agilent-n9340b", 10e3, (0.1, 30), -43.73, 0.1, ("N9340", None, "VIEW", 10e3), 0),
        ("tek-rsa-spectrum", 120e3, (300, 500), 48.86, 300,
         ("Tektronix RSA", "CISPRPk", "MaxHold", None), 0),
        ("rtl-power", 1e6, (80.5, 999.5), 19.13, 786.5, ("rtl_power", "Average", None, None), 0),
    ],
)  # fmt: skip
def test_real_files(name, rbw_hz, range_mhz, peak_db, peak_mhz, stated, unused):
    file = read_trace_file(real(name), 1234)
    trace = file.traces[0]
    at_mhz, own = trace.frequencies_hz / 1e6, trace.settings
    assert trace.rbw_hz == pytest.approx(rbw_hz)
    assert (*at_mhz[[0, -1]], at_mhz[trace.levels_db.argmax()], trace.levels_db.max()) == (
        pytest.approx((*range_mhz, peak_mhz, peak_db), abs=0.006)
    )
    assert (own.instrument, own.detector, own.trace_type, own.vbw_hz) == stated
    assert (own.unreadable, bool(own.corrections), len(file.unused)) == ((), False, unused)
    assert (trace.is_field, own.calibrated) == (name.startswith("tek"), name != "rtl-power")


def test_each_trace_of_a_file_has_its_own_mode():
    file = read_trace_file(real("keysight-n9038a-all"))
    modes = [trace.settings.trace_type for trace in file.traces]
    assert modes == ["Maxhold", "Clearwrite", "Maxhold", "Maxhold"]
    assert file.traces[1].name == "Trace2"
    assert file.unused[0] == "Trace5 is blank, and was not used."


def test_a_blank_unit_is_asked_for_and_the_remedy_works(read):
    data = real("agilent-e4411b").read_bytes()
    with pytest.raises(InputError, match="Unit,dBuV"):
        read(data)
    for mended in (b"Unit,dBuV\n" + data, data.replace(b"Hz,   ,   ,   ", b"Hz,dBuV,dBuV,dBuV")):
        file = read(mended)
        (trace,) = file.traces
        assert (trace.rbw_hz, trace.settings.instrument, len(file.unused)) == (100e3, "E4411B", 2)
        assert trace.levels_db.max() == pytest.approx(21.17 - DBUV_OVER_DBM, abs=0.006)


@pytest.mark.parametrize(("was", "now", "hz"), [("RBW,10000", "RBW,4.7", (4.7, 10e3)),
                                                ("VBW,10000", "VBW,100", (10e3, 100))])  # fmt: skip
def test_a_known_familys_bare_bandwidth_is_in_hertz(read, was, now, hz):
    (trace,) = read(real("keysight-n9038a-one").read_text().replace(was, now)).traces
    assert (trace.rbw_hz, trace.settings.vbw_hz) == hz


@pytest.mark.parametrize(
    ("lines", "stated"),
    [
        ("Fob 7 in the chamber", {}),
        ("Detector,Sample,Auto", {"detector": "Sample"}),
        ("# Taken with the RMS detector, at 3 m", {"detector": "RMS"}),
        ("VBW 1 kHz, detector: Neg Peak", {"vbw_hz": 1e3, "detector": "Neg Peak"}),
        ("Video BW (kHz),0.3", {"vbw_hz": 300}),
        ("VBW,100", {"unreadable": ("VBW",)}),
        ("RBW Auto,1\nVBW,Auto\nActual VBW,3 kHz", {"vbw_hz": 3e3}),
        ("VBW,Auto", {"unreadable": ("VBW",)}),
        ("VBW,1 MHz\nVBW,1 kHz", {"vbw_hz": 1e3, "unreadable": ("VBW",)}),
        ("VBW/RBW,0.01\nRBW:VBW,3", {"unreadable": ("VBW/RBW,0.01", "RBW:VBW,3")}),
        ("VBW/RBW,3\nVideo-BW,300 kHz", {"vbw_hz": 3e5}),
        ("Detector: Peak; Trace: Max Hold", {"detector": "Peak", "trace_type": "Max Hold"}),
        ("Remote of a gate\nMax Hold,False", {"trace_type": "Max Hold Off"}),
        ("Smoothing,Off\nTrace Offset,0,dB\nTrigger,Video\nSample Rate,1 MHz", {}),
        *(
            (line, {"unreadable": (line,)})
            for line in (
                "Trace,Average",
                "Mode,Min Hold",
                "Smoothing,On",
                "Gate,On",
                "Number of Averages,100",
                "Power Offset,-20 dB",
                "Ext Amp,20 dB",
                "Taken with quasi-peak",
            )
        ),
        ("Detector,Peak\nDetector,RMS", {"detector": "Peak, RMS", "unreadable": ("Detector",)}),
        ("Trace Mode,Average\nAverage Type,RMS", {"trace_type": "Average"}),
        ("Min Hold,On\nMax Hold,Off", {"trace_type": "Min Hold"}),
        ("Average Count,100", {"averaging": "100"}),
        ("Average,On\nAverage Count,100", {"averaging": "On"}),
        ("Average,Off\nAverage Count,100", {"averaging": "Off"}),
        ("Trace Math,Off\nTrace Math Offset,3\nNormalize,On", {"trace_math": "Normalize On"}),
        ("Trace Math,Power Diff", {"trace_math": "Power Diff"}),
        ("Ref Level Offset,20\nExternal Gain,6", {"level_offset_db": 14}),
        ("Ref Offset (dB): -3.5\nExt Atten,10,dB", {"level_offset_db": 6.5}),
        ("Ref Offset,20\nRef Offset State,Off", {"unreadable": ("Ref Offset", "Ref Offset State")}),
        ("Level Offset,some", {"unreadable": ("Level Offset",)}),
        ("Transducer,HL562\nCorrection 2,Off", {"corrections": ("Transducer HL562",)}),
        ("Freq Offset,1000000,Hz", {"unreadable": ("Freq Offset",)}),
        ("Impedance,75", {"unreadable": ("Impedance",)}),
    ],
)
def test_settings_in_a_plain_table(read, lines, stated):
    (trace,) = read(f"RBW,100 kHz\n{lines}\nHz,dBm\n{ROWS}").traces
    assert (trace.settings, trace.levels_db.tolist()) == (TraceSettings(**stated), LEVELS)


@pytest.mark.parametrize(
    ("head", "unit_hz", "shift_db"),
    [
        ("Start Frequency,867.7,MHz\nStop Frequency,867.9,MHz\nUnit,dBm", 1e6, 0),
        ("Center,867.8 MHz\nSpan,200 kHz\nY Unit,dBuV", 1e3, DBUV_OVER_DBM),
        ("Stop Freq,867900000\nRef Level,60,dBmV", 1e9, DBUV_OVER_DBM - 60),
        ("Ref Level,0,dBm\nHz,Level (dBW)", 1, -30),
    ],
)
def test_units_that_only_the_header_gives(read, head, unit_hz, shift_db):
    at_hz = [867.7e6, 867.8e6, 867.9e6]
    rows = "".join(f"{f / unit_hz},{v + shift_db}\n" for f, v in zip(at_hz, LEVELS, strict=True))
    (trace,) = read(f"RBW,4.7,Hz\n{head}\n{rows}").traces
    assert [*trace.frequencies_hz, trace.rbw_hz] == pytest.approx([*at_hz, 4.7])
    assert trace.levels_db == pytest.approx(LEVELS)


def test_rohde_schwarz_traces_in_blocks(read):
    rows = "Values;3;\n" + ROWS.replace(",", ";")
    file = read(
        "Type;FSV-7;\nLevel Offset;1,5;dB\nRBW;100000;Hz\nTransducer;;\nx-Unit;Hz;\ny-Unit;dBm;\n"
        f"Trace 1:;;\nTrace Mode;MAX HOLD;\nDetector;MAXPEAK;\n{rows}Trace 2:;;\n"
        f"Trace Mode;BLANK;\nTrace 3:;;\nTrace Mode;AVERAGE;\nDetector;RMS;\n{rows}"
    )
    assert [(t.name, t.settings.detector, t.settings.level_offset_db) for t in file.traces] == [
        ("Trace 1", "MAXPEAK", 1.5), ("Trace 3", "RMS", 1.5)
    ]  # fmt: skip
    assert (file.traces[0].settings.instrument, len(file.unused)) == ("FSV-7", 1)


def test_rohde_schwarz_handheld(read):
    (trace,) = read(
        "Name;Sweep001;\nInstrument;FSH8 - 100000/008;\nInstrument Mode;Spectrum;\n"
        "Frequency Offset;0;Hz\nRef Offset;10,0;dB\nRBW;100000;Hz\nVBW;300000;Hz\n"
        "Trace Mode;Clear / Write;\nTrace Detector;Max Peak;\nPrimary Transducer;- - -;\n;;\n"
        "Freq. [Hz];Magnitude [dBm];\n" + ROWS.replace(",", ";").replace(".", ",")
    ).traces
    assert trace.levels_db.tolist() == LEVELS
    assert trace.settings == TraceSettings(
        instrument="FSH8",
        detector="Max Peak",
        trace_type="Clear / Write",
        vbw_hz=300e3,
        level_offset_db=10,
        corrections=(),
    )


@pytest.mark.parametrize("form", ["P_{}={} , {} MHz\n", "P_{}, {} , {} , MHz\n"])
def test_anritsu(read, tmp_path, form):
    points = "".join(form.format(n, v, 867 + n) for n, v in enumerate(LEVELS))
    setup = (
        "UNITS=0.000000\nRBW=0.100000\nVBW=0.000300 MHZ\nREF_LEVEL_OFFSET=3.000000\n"
        "DETECTION=2.000000\nTRACE_STATUS=0x0000001400000007\n"
    )
    setup = setup if "=" in form else setup.replace("=", ",")
    text = "MODEL=MS2712E\n" + "".join(
        f"# Begin TRACE {x} Setup\n{setup}# Setup Done\n# Begin TRACE {x} Data\n{points}\n"
        "# Data Done\n"
        for x in "ABC"
    )
    file = read(text)
    a, c = file.traces
    assert (a.levels_db.tolist(), a.frequencies_hz[0], a.rbw_hz) == (LEVELS, 867e6, 100e3)
    assert (a.settings.detector, a.settings.vbw_hz) == ("code 2", 300)
    assert (a.settings.unreadable, file.unused) == (
        ("Ref Offset",),
        ("Trace B is blank, and was not used.",),
    )
    assert (a.settings.trace_math, c.settings.trace_math) == ("Off", "A difference of traces")
    assert is_trace_file(tmp_path / "a.spa")
    with pytest.raises(InputError, match="not plainly"):
        read(text.replace("0.000000\nRBW", "3.000000\nRBW"))
    with pytest.raises(InputError, match="line 12"):
        read(text.replace("-55.5", "- 5"))


def test_signal_hound_saves_milliwatts(read):
    head = "Frequency (MHz),Amplitude Min(mW),Amplitude Max(mW)\n"
    low, high = read(head + "867,1e-9,1e-8\n868,1e-7,0.001\n", 1e5).traces
    assert (low.settings.detector, high.settings.detector) == ("min", None)
    assert high.levels_db == pytest.approx([-80, -30])


def test_unnamed_columns_as_the_tinysa_saves_them_make_one_trace(read):
    file = read("867000000,-80,-70,0,-150\n868000000,-50,-71,0,-150\n869000000,-81,-72,0,-150", 1e5)
    assert ([t.levels_db.tolist() for t in file.traces], len(file.unused)) == ([[-70, -50, -72]], 2)


def test_a_flat_trace_over_the_others_is_kept_and_points_not_swept_are_not(read):
    (flat,) = read("867000000,-80,-30\n868000000,-50,-30\n869000000,-81,-30", 1e5).traces
    (part,) = read(ROWS + "868000000,-893.01\n", 1e5).traces
    assert (flat.levels_db.tolist(), part.levels_db.tolist()) == ([-30] * 3, LEVELS)


def test_tektronix_emc_scan_takes_the_scans_detector(read):
    (trace,) = read(
        "EMC-EMI 1,1/1/2025\n[Global Parameters]\n[Parameters]\nRBW,,9000,Hz,\nVBW Enable,,true,,\n"
        "Video Bandwidth,,1000,Hz,\n[Trace Parameters]\nScan1 \n"
        "Trace Processing Function,MaxHold,\n"
        "scandetector1 Enabled,true,\nDetector Type,Average,\nspotdetector1 Enabled,true,\n"
        "Detector Type,PlusPeak,\n[Results]\n1,C,1341666,Hz,67.3,dBuV\n[Traces]\n[Trace]\n"
        f"Scan1 ,,dBm,-0.005,0.01\nNumberPoints,3\nXUnits,Hz\n{ROWS}"
    ).traces
    own = trace.settings
    assert (own.detector, own.trace_type, own.vbw_hz) == ("Average", "MaxHold", 1000)
    assert (trace.rbw_hz, trace.levels_db.tolist()) == (9000, LEVELS)


def test_hackrf_sweep_holds_each_bins_highest(read):
    row = "2026-01-02, 10:00:00.123456, {}000000, {}000000, 1000000.00, 20, {}\n".format
    text = row(432, 434, "-70, -20") + row(430, 432, "-60, nan") + row(432, 434, "-50, -71")
    (trace,) = read(text + row(430, 432, "-61, -62")[:-7]).traces
    assert (trace.frequencies_hz / 1e6).tolist() == [430.5, 432.5, 433.5]
    assert (trace.levels_db.tolist(), trace.settings.instrument) == (
        [-60, -50, -20],
        "hackrf_sweep",
    )
    assert not trace.settings.calibrated


def test_rtl_power_rows_may_be_very_long(read):
    bins = ", ".join(["-40.25"] * 4096 + ["-30.25"])
    (trace,) = read(f"2026-01-02, 10:00:00, 433000000, 435048000, 500.00, 9, {bins}\n").traces
    assert (np.diff(trace.frequencies_hz).tolist(), trace.levels_db[-1]) == ([500] * 4095, -30.25)


def test_settings_that_differ_from_column_to_column(read):
    one, two = read(
        "RBW,100000,1000000\nTrace 1 Detector,Peak\nTrace 2 Detector,Sample\nUnit,dBm\n"
        "Frequency,Trace 1,Trace 2 min hold,VBW\n867000000,-80,-70,10\n868000000,-50,-71,300\n"
    ).traces
    assert (one.rbw_hz, one.settings.detector, one.settings.unreadable) == (1e5, "Peak", ("vbw",))
    assert (two.rbw_hz, two.settings.detector, two.settings.trace_type) == (
        1e6,
        "Sample",
        "min hold",
    )


@pytest.mark.parametrize("head", ["RBW,100 kHz\nRBW,105 kHz", "RBW,100000 MHz"])
def test_a_doubtful_resolution_bandwidth_is_asked_for(read, head):
    with pytest.raises(InputError, match="--rbw"):
        read(f"{head}\n{ROWS}")


SWEEP = "2026-01-02, 10:00:00, 433000000, 435000000, 1000000.00, 9, -1, -2\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hz,dBm\n1000000,0\n2000000,0\n3000000,0\n", "only blank"),
        ("Hz,dBm\n" + ROWS + "868000000,9.91e37\n", "no analyser reads"),
        ("Hz,dBm\n" + ROWS.replace("-55.5", "-5\0\0005.5"), "line 3"),
        ("Y Axis Unit,V\n" + ROWS, "not plainly"),
        ("MHz,Level (mW)\n867,0\n868,1e-6\n", "0 mW"),
        ("Stop Frequency,5 GHz\nUnit,dBm\n867,-50\n868,-60\n", "kHz, MHz or GHz"),
        (SWEEP + SWEEP.replace(", -2", "") + SWEEP, "line 2"),
        (SWEEP + SWEEP.replace("1000000.00", "2000000.00"), "one bin width"),
        (("Hz,dBm\n" + ROWS) * 101, "over 100 traces"),
        (SWEEP.replace("-2", "-2, -3, -4, -5, -6") * 2, "line 1"),
        ("Hz,dBm\n" + ROWS.replace("-55.5", "61"), "no analyser reads"),
        ("Hz,dBm\n1000000,-200\n2000000,-200\n3000000,-200\n", "only blank"),
        ("Hz,dBm\n1000000,-210\n2000000,-220\n", "no analyser reads"),
    ],
    ids=range(13),
)
def test_what_gives_no_level_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, 1e5)
