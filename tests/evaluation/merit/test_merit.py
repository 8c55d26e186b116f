import json
import sys
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count, pairwise

import numpy as np
import pytest
import soundfile
from scipy import signal

from burstbench import InputError, MeritSettings, merit, to_json
from burstbench.configs.mapping import load_mapping, merit_with_harm
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.dsp.audio.pesq_score import pesq_score
from burstbench.evaluation.merit.grade import grade
from burstbench.evaluation.merit.merit import STUDY_WANTED_DBM, interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import no_progress
from burstbench.replay.interferer.selection import as_interferer
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.modes.table import load_receiver
from burstbench.replay.speech import load_speech
from burstbench.report.views.merit import answer, section
from tests import needs
from tests.signals import fsk, noise, save, scene

TPMS, FSK_FOB, ASK_FOB = packaged_recordings()


def grades(
    path,
    levels_db,
    timing=None,
    speech=(),
    link=None,
    wanted_dbm=STUDY_WANTED_DBM,
    takes=8,
    in_full=False,
):
    """The clean grade, then one for each level, without the cost of a whole curve."""
    link = link or model_link(load_receiver())
    settings = MeritSettings(timing=timing)
    interference, _ = interference_for(as_interferer(path, 3500), link.mode, settings)
    made = Takes(link, interference, load_speech(speech), wanted_dbm, takes, 0, in_full)
    clean, readings = made.read(levels_db, no_progress)
    return [grade(reading.damage, load_mapping()) for reading in (clean, *readings)]


@cache
def result_for(path):
    return merit(path, MeritSettings(du_db=[9, 3, -13], takes=4))


def test_the_curve_starts_at_five_and_never_improves():
    result = merit(ASK_FOB, MeritSettings(du_db=[60, 20, 3, -13, -90], takes=4))
    assert result.clean.merit == result.points[0].merit == 5
    assert [point.du_db for point in result.points] == [60, 20, 3, -13, -90]
    for points in (result.points, result.curve):
        assert all(a.merit >= b.merit for a, b in pairwise(points))
    levels_db, curve = zip(*[(p.du_db, p.merit) for p in result.curve[::-1]], strict=True)
    for key, du_db in result.required_du_db.items():
        assert np.interp(du_db, levels_db, curve) == pytest.approx(float(key), abs=0.04)
    assert [clip.name for clip in result.clips] == ["clean", "grade 4", "grade 3"]


def test_a_sensor_gets_a_floor_and_no_du():
    result = result_for(TPMS)
    assert result.required_du_verdict == {"4": "cannot_tell", "3": "holds"}
    assert result.required_du_db == {"4": None, "3": None}
    assert result.required_du_notes["3"] == "holds at every level tried"
    # An FM receiver is captured within some 10 dB of equal levels.
    assert -10 < result.levels_off_du_db < result.required_du_range_db["4"][1] < 10
    shown = answer(result)
    lost, floor = shown.figures
    assert "speech lost by one transmission" in lost.label and "still falling" not in floor.label
    assert floor.value == f"{result.floor:.1f} (±{result.error:.1f})"
    assert "below that, it may not" in shown.sentences[1] and "Merit 3 holds" in shown.sentences[1]
    assert "levels off" in str(section(result, "", "").tables[-1].rows)


@pytest.mark.parametrize("path", [TPMS, FSK_FOB, ASK_FOB], ids=lambda path: path.stem)
def test_a_captured_receiver_loses_speech_for_as_long_as_the_bursts_last(path):
    result = result_for(path)
    # Besides, the audio filter rings for a few milliseconds after each.
    extra_ms = result.points[-1].speech_lost_ms - 1e3 * result.interferer.on_time_s
    assert -1 < extra_ms / len(result.interferer.bursts) < 5
    assert result.curve[0].speech_lost_ms == result.clean.speech_lost_ms == 0


@pytest.mark.parametrize(("path", "held"), [(TPMS, "0.41s"), (FSK_FOB, "gapless")])
def test_the_rhythms_are_what_a_replay_at_that_rhythm_gives(path, held):
    result = result_for(path)
    once, *oftener = result.rhythms
    assert [point.merit for point in once.points] == [point.merit for point in result.points]
    for rhythm, timing, within in zip(oftener, ("2s", held), (0.15, 0.3), strict=True):
        replayed = grades(path, [9, 3, -13], timing, takes=4)[1:]
        assert [point.merit for point in rhythm.points] == pytest.approx(replayed, abs=within)
    harms = np.array([point.harm for point in result.points])
    added = merit_with_harm(result.clean.merit, 4 * harms, result.harm_exponent)
    assert added == pytest.approx([point.merit for point in oftener[0].points], abs=0.1)


def test_a_steady_interferer_follows_the_audio_quality_of_tsb_88():
    result = merit("fm-tone", MeritSettings(takes=4))
    sinad_db, curve = zip(*sorted((p.sinad_db, p.merit) for p in result.curve), strict=True)
    # TIA TSB-88's delivered audio quality at these SINADs, from summaries of it.
    assert np.interp([12, 17, 20, 25], sinad_db, curve) == pytest.approx([2, 3, 3.4, 4], abs=0.25)
    assert (result.rhythms, result.events_in_8s, result.floor) == ((), None, 1)


@pytest.mark.parametrize("path", [TPMS, FSK_FOB, ASK_FOB], ids=lambda path: path.stem)
def test_the_short_cuts_give_the_grades_of_the_full_computation(path):
    quick, full = (grades(path, [3, -50], takes=4, in_full=flag) for flag in (False, True))
    assert quick == pytest.approx(full, abs=0.05)


@pytest.mark.parametrize(
    ("interferer", "pesq_weight"), [(ASK_FOB, 1.1), ("fm-tone", 1.1), (TPMS, 2.0)]
)
def test_few_pesq_scores_give_the_grades_of_scoring_every_level(interferer, pesq_weight):
    settings = MeritSettings(takes=4, mapping=replace(load_mapping(), pesq_weight=pesq_weight))
    few = merit(interferer, settings).curve
    levels_db = [point.du_db for point in few[1::4]]
    every = merit(interferer, replace(settings, du_db=levels_db)).points
    assert {point.pesq_takes for point in every} == {4}
    assert 0 in {point.pesq_takes for point in few} or pesq_weight > 1.1
    assert [p.merit for p in few[1::4]] == pytest.approx([p.merit for p in every], abs=0.05)


@pytest.fixture
def no_pesq(monkeypatch):
    monkeypatch.setitem(sys.modules, "pesq", None)  # Importing it then fails.


def test_without_pesq_the_grade_is_from_lost_time_and_says_so(run, no_pesq, tmp_path):
    speech = packaged_speech()[0]
    for command in (
        ["merit", FSK_FOB, "--takes", "2"],
        ["evaluate", FSK_FOB],
        ["merit", "--reference", speech, "--degraded", speech],
    ):
        done = run(*command, "--json", "--out", tmp_path / str(len(command)))
        assert done.status == 0 and "from lost time alone" in done.out
    found = merit(FSK_FOB, MeritSettings(du_db=[-13], takes=4)).points[0]
    # The mapping's law of lost time, K T^p, for a burst of 210 ms and the frames that it touches.
    assert found.pesq is None and found.merit == pytest.approx(5 - 2.83 * 0.22**0.51, abs=0.1)
    assert run("merit", FSK_FOB, "--mapping", "mic-433").refused("needs the pesq package")


@pytest.mark.parametrize("receiver", ["ic-9700-ssb", "ic-9700-cw", "dmr"])
def test_other_modes_give_speech_lost_and_say_what_their_grade_is_worth(receiver):
    settings = MeritSettings(du_db=[30, -20], takes=1, speech=packaged_speech()[0])
    result = merit(FSK_FOB, settings, receiver=receiver)
    weak, strong = result.points
    assert weak.speech_lost_ms == 0 and strong.speech_lost_ms > 150  # The burst lasts 210 ms.
    assert (strong.voice_frames_lost is not None) == (receiver == "dmr")
    assert not result.checked_by_listeners and answer(result).figures and result.plot()
    if receiver == "ic-9700-ssb":
        assert strong.merit < weak.merit and any("only for FM" in w for w in result.warnings)
    else:
        assert strong.merit is None and result.no_merit in result.required_du_notes["4"]
        assert result.required_du_verdict == {"4": "no_grade", "3": "no_grade"}


def test_a_burst_meets_digital_frames_at_several_phases():
    result = merit(TPMS, MeritSettings(du_db=[-30]), receiver="ic-9700-dv", bursts=[1])
    # 10.3 ms at a random place touches 1.5 frames of 20 ms, and the code mends some of those. At
    # one phase, every take would lose the same whole number.
    assert 0 < (frames := result.points[0].voice_frames_lost) < 1.6 and frames % 1


def test_a_narrow_filter_is_put_on_the_sensors_tone():
    settings, sensor = MeritSettings(), as_interferer(TPMS, 0)
    victim_hz = interference_for(sensor, model_link("ic-9700-ssb").mode, settings)[0].victim_hz
    power, at_hz = sensor.signal.strongest(2400)
    assert victim_hz == at_hz and power > 2400 / 20e3 * sensor.power_20khz


def test_a_device_that_never_pauses_has_no_other_rhythm():
    result = merit("jp-433-worst", MeritSettings(takes=1, speech=packaged_speech()[0]))
    assert result.rhythms == () and "always on" in answer(result).figures[1].label


def test_numpy_values_work_as_settings_and_a_wrong_type_is_named():
    settings = MeritSettings(du_db=np.array([3, -5]), takes=np.int64(2), wanted_dbm=np.float32(-90))
    assert settings == MeritSettings(du_db=[3, -5], takes=2, wanted_dbm=-90)
    assert (
        MeritSettings(du_db=np.float64(3)).du_db == MeritSettings(du_db=np.array(3)).du_db == (3,)
    )
    assert (
        json.loads(to_json(replace(result_for(TPMS), settings=settings)))["settings"]["takes"] == 2
    )
    with pytest.raises(InputError, match="not a number"):
        MeritSettings(du_db="20,3")
    with pytest.raises(InputError, match="MeritSettings"):
        merit(TPMS, [20, 3])


def test_it_falls_with_a_weak_wanted_signal():
    clean = [
        grades(TPMS, [], wanted_dbm=level, takes=1)[0] for level in (-109.78, -116, -120, -124)
    ]
    assert clean[0] == 5
    assert all(a > b + 0.3 for a, b in pairwise(clean))


def test_longer_and_more_frequent_bursts_are_never_better(tmp_path):
    def burst_of(duration_s):
        iq = scene(noise(2, 250e3, -60), 250e3, (0.2, fsk(duration_s, 250e3, 0, -10)))
        return save(tmp_path, iq, 250e3, stem=f"long{duration_s}")

    longer = [grades(burst_of(duration_s), [-5], takes=4)[1] for duration_s in (0.02, 0.2, 1.5)]
    oftener = [grades(TPMS, [-5], timing, takes=4)[1] for timing in ("8s", "2s", "0.5s", "gapless")]
    assert longer == sorted(longer, reverse=True)
    assert oftener == sorted(oftener, reverse=True)
    assert oftener[-1] < 1.5


@dataclass(frozen=True)
class NeverTheSameNoise(ModelLink):
    seeds: count = field(default_factory=count)

    def prepare(self, wanted, interference, seed):
        def trial(*levels):
            return ModelLink.prepare(self, wanted, interference, next(self.seeds))(*levels)

        return trial


def test_it_works_on_a_link_whose_noise_never_repeats():
    model = model_link(load_receiver())
    link = NeverTheSameNoise(model.mode, model.noise_dbm_per_hz)
    fresh = grades(FSK_FOB, [40, 9, -13], link=link, takes=4, in_full=True)
    assert fresh == pytest.approx(grades(FSK_FOB, [40, 9, -13], takes=4), abs=0.1)


@pytest.mark.parametrize("path", [TPMS, FSK_FOB, ASK_FOB], ids=lambda path: path.stem)
def test_it_holds_on_real_speech(path):
    real = [needs.file("/usr/share/codec2/wav/all.wav", "codec2-examples")]
    levels_db = [9, 3, -13, -60]
    assert grades(path, levels_db, speech=real) == pytest.approx(grades(path, levels_db), abs=0.3)


@pytest.mark.parametrize(
    ("rate_hz", "repeats", "count"), [(44_100, 0.3, 1), (48_000, 4, 4), (16_000, 20, 12)]
)
def test_speech_of_any_length_and_rate_becomes_8_s_samples(tmp_path, rate_hz, repeats, count):
    audio = signal.resample(load_speech()[0].audio, 8 * rate_hz)
    audio = np.resize(audio, round(repeats * len(audio)))
    soundfile.write(path := tmp_path / "speech.wav", np.stack([0 * audio, audio], 1), rate_hz)
    samples = load_speech([path])
    assert [len(sample.audio) for sample in samples] == [64_000] * count
    assert np.corrcoef(samples[0].audio[:16_000], load_speech()[0].audio[:16_000])[0, 1] > 0.99


def test_silent_speech_is_refused(run, tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(40_000), 8000)
    assert run("merit", TPMS, "--speech", "quiet.wav").refused("quiet.wav is silent")


def test_an_offset_outside_the_recording_is_refused(run):
    assert run("merit", TPMS, "--offset", "200k").refused("outside", "--offset")


def test_pesq_of_a_closed_squelch_is_the_worst_and_of_a_copy_the_best():
    audio = load_speech()[0].audio
    assert pesq_score(audio, 0 * audio) == 1
    assert pesq_score(audio, audio) == pytest.approx(4.549, abs=0.001)  # P.862.1's ceiling
