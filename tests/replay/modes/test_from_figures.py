"""Receiver files that give rejection figures. `required_du`, unused by the solver, checks them."""

import numpy as np
import pytest

from burstbench import DuSettings, InputError, required_du
from burstbench.configs.procedure import Procedure
from burstbench.configs.rejection import TESTS
from burstbench.replay.modes.rejection import interferer_lines
from burstbench.replay.modes.table import load_receiver, mode_of

NARROW = """sensitivity_dbm = -120
sensitivity_deviation_hz = "1.5 kHz"
max_deviation_hz = "2.5 kHz"
channel_spacing_hz = "12.5 kHz"
"""
ARRL = Procedure(name="ARRL", deviation_of_max=0.6, wanted_margin_db=0, degraded_sinad_db=6)


@pytest.fixture
def written(tmp_path):
    def write(text, start=NARROW):
        (path := tmp_path / "radio.toml").write_text(start + text)
        return path

    return write


def measured(path, interferer, offset_hz, procedure):
    settings = DuSettings(offsets_hz=[offset_hz], procedure=procedure, seeds=4)
    return required_du(interferer, settings, receiver=path)


@pytest.mark.parametrize(
    ("test", "procedure", "over_wanted_db"),
    # TIA-603 counts from the sensitivity, which is 3 dB under the wanted signal.
    [("TIA-603", "tia-603", 3), ("en-300-086", "en-300-086", 0), ("arrl", ARRL, 0)],
)
def test_the_model_gives_back_the_figures_under_their_own_test(
    written, test, procedure, over_wanted_db
):
    path = written(f'rejection_test = "{test}"\nadjacent_channel_db = 60\nblocking_db = "84 dB"')
    for interferer, offset_hz, figure_db in (("fm-tone", 12.5e3, 60), ("carrier", 1e6, 84)):
        result = measured(path, interferer, offset_hz, procedure)
        assert over_wanted_db - result.points[0].required_du_db == pytest.approx(figure_db, abs=1)
    assert "6 dB bandwidth of 8.5 kHz: assumed" in result.warnings[-1]


def test_figures_at_several_offsets_recover_a_known_filter(written):
    known = written('bandwidth_6db_hz = "7 kHz"\nbandwidth_60db_hz = "16 kHz"')
    settings = DuSettings(offsets_hz=[4500, 7500], seeds=2)
    points = required_du("carrier", settings, receiver=known).points
    pairs = [[point.offset_hz, -point.required_du_db] for point in points]
    solved = load_receiver(
        written(f'rejection_test = "carrier-6db"\nadjacent_channel_db = {pairs}')
    )
    assert (solved.bandwidth_6db_hz, solved.bandwidth_60db_hz) == pytest.approx((7e3, 16e3), 0.05)
    assert "6 dB bandwidth" not in solved.source


def test_with_a_given_filter_the_nearer_figure_sets_the_floor_and_the_other_is_flagged(written):
    path = written(
        'bandwidth_6db_hz = "8 kHz"\nbandwidth_60db_hz = "12 kHz"\nrejection_test = "tia-603"\n'
        "adjacent_channel_db = 65\nblocking_db = 95"
    )
    result = measured(path, "fm-tone", 12.5e3, "tia-603")
    assert 3 - result.points[0].required_du_db == pytest.approx(65, abs=1)
    assert "falls 30 dB short of 95 dB of blocking" in result.warnings[-1]


def test_the_two_tone_interferer_has_the_rms_deviation_of_its_definition():
    # Two tones of 2.5 kHz peak deviation each: sqrt(2 * 2500**2 / 2).
    at_hz, amplitude = interferer_lines(mode_of("ic-9700"), TESTS["tia-603-d"], 25e3)
    assert np.sqrt(np.abs(amplitude) ** 2 @ (at_hz - 25e3) ** 2) == pytest.approx(2500, rel=0.01)


TIA = 'rejection_test = "tia-603"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("adjacent_channel_db = 60", "set rejection_test"),
        ('rejection_test = "eia"\nadjacent_channel_db = 60', "en-300-086"),
        (TIA + "adjacent_channel = 60", "Did you mean 'adjacent_channel_db'"),
        (TIA + "adjacent_channel_db = [60, 70]", "pairs such as"),
        (TIA + "blocking_db = 90", "says nothing of the filter"),
        (TIA + "adjacent_channel_db = 70\nblocking_db = 50", "no filter gives 70 dB"),
        (TIA + 'adjacent_channel_db = [["4 kHz", 70]]', "no filter meets 70 dB at 4 kHz"),
        (TIA + 'adjacent_channel_db = [["9k", 40], ["9k", 41]]', "two figures at 9 kHz"),
        (TIA + "adjacent_channel_db = 80\nultimate_rejection_db = 60", "remove ultimate_rej"),
    ],
)
def test_figures_that_cannot_be_used_are_refused_with_the_remedy(written, text, words):
    with pytest.raises(InputError, match=words):
        load_receiver(written(text))


def test_a_test_of_fm_is_refused_for_another_mode(written):
    start = 'mode = "d-star"\nsensitivity_dbm = -116\nbandwidth_6db_hz = "7 kHz"\n'
    with pytest.raises(InputError, match="carrier-3db"):
        load_receiver(written(TIA + "adjacent_channel_db = 50", start))
