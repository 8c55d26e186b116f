from dataclasses import dataclass, field, replace
from itertools import count, pairwise

import numpy as np
import pytest
import soundfile
from scipy import signal

from burstbench import MeritSettings, merit
from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.data import packaged_recordings, packaged_speech
from burstbench.dsp.audio.pesq_score import pesq_score
from burstbench.evaluation.merit.grade import Damage, Dips, fit_mapping, grade
from burstbench.evaluation.merit.merit import STUDY_WANTED_DBM, interference_for
from burstbench.evaluation.merit.takes import Takes
from burstbench.evaluation.selection import as_interferer
from burstbench.progress import no_progress
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.modes.table import load_receiver
from burstbench.replay.speech import load_speech
from tests import needs
from tests.signals import fsk, noise, save, scene

TPMS, FSK_FOB, ASK_FOB = packaged_recordings()


def grades(
    path, levels_db, timing=None, speech=(), link=None, wanted_dbm=STUDY_WANTED_DBM, takes=8
):
    """The clean grade, then one for each level, without the cost of a whole curve."""
    link = link or model_link(load_receiver())
    settings = MeritSettings(timing=timing)
    interference, _ = interference_for(as_interferer(path, 3500), link.mode, settings)
    clean, readings = Takes(link, interference, load_speech(speech), wanted_dbm, takes, 0).read(
        levels_db, no_progress
    )
    return [grade(reading.damage, load_mapping()) for reading in (clean, *readings)]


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
    assert result.clean.sinad_db == pytest.approx(32.6, abs=0.5)  # The prototype's, at +12 dB.


def test_a_grade_that_is_never_lost_is_said_to_hold():
    result = merit(TPMS, MeritSettings(takes=2, speech=packaged_speech()[0]), bursts=[1])
    assert result.required_du_db["3"] is None
    assert result.required_du_notes["3"] == "holds at every level tried"


def test_it_is_nearer_to_the_listeners_than_a_constant_answer():
    # The study's six points: the D/U for grades 4 and 3. Always answering 3.5 is 0.5 off.
    heard = {TPMS: (-60.86, -63.15), FSK_FOB: (3.06, -1.84), ASK_FOB: (9.02, -12.87)}
    errors = [np.subtract(grades(path, at, takes=12)[1:], (4, 3)) for path, at in heard.items()]
    error = np.sqrt(np.mean(np.square(errors)))
    assert error < 0.5
    assert error == pytest.approx(load_mapping().rms_error, abs=0.03)  # The figure we publish.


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
        return lambda *levels: ModelLink.prepare(self, wanted, interference, next(self.seeds))(
            *levels
        )


def test_it_works_on_a_link_whose_noise_never_repeats():
    model = model_link(load_receiver())
    fresh = grades(
        FSK_FOB, [40, 9, -13], link=NeverTheSameNoise(model.mode, model.noise_dbm_per_hz)
    )
    assert fresh == pytest.approx(grades(FSK_FOB, [40, 9, -13]), abs=0.1)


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


def test_the_fit_recovers_the_mapping_that_made_the_grades():
    truth = MeritMapping(name="", pesq_weight=0.8, dip_weight_per_db=0.05, dip_exponent=3)
    rng, clean = np.random.default_rng(0), Dips.of(np.full(400, 33.0))
    damages = [
        Damage(rng.random(), Dips.of(np.where(np.arange(400) < length, level_db, 33.0)), clean)
        for length in (2, 20, 100)
        for level_db in (2, 12, 22)
    ]
    fitted, left_out = fit_mapping(damages, [grade(d, truth) for d in damages], "", "")
    assert replace(fitted, conditions=None, rms_error=None, cross_validated_error=None) == truth
    assert np.abs(left_out).max() < 1e-3
