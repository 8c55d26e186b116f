"""The image, strong blockers, distance ranges and several receivers in `block`."""

import json
from dataclasses import replace

import click
import pytest

from burstbench import Comparison, InputError, to_json
from burstbench.cli.main import COMMANDS, cli
from burstbench.configs.device import load_device
from burstbench.configs.packet_receiver import load_packet_receiver
from tests.evaluation.block.test_block import TPMS, at

ATA5811 = load_packet_receiver()
LINEAR = replace(ATA5811, blocking_slope=1, blocker_limit_dbm=None)


def said(result, words):
    return any(words in text for text in result.warnings)


def test_the_default_sweep_includes_the_image_and_says_that_its_side_is_unknown():
    result = at(offsets_hz=None, receiver="si4430", frames=10)
    images = [point.offset_hz for point in result.points if point.decided_by == "image"]
    assert {-1874e3, 1874e3} <= set(images) and said(result, "side of Si4430's image")


def test_a_stated_side_leaves_the_other_to_the_mask():
    result = at(offsets_hz=[-446e3, 446e3], receiver=replace(LINEAR, image_side="below"), frames=10)
    assert [point.decided_by for point in result.points] == ["image", "assumed mask"]
    assert not said(result, "image")


def test_an_unknown_image_is_named_and_not_guessed():
    unknown = replace(ATA5811, image_rejection_db=None)
    for receiver, words in (("cc1101", "image is not known"), (unknown, "no image_rejection_db")):
        result = at(offsets_hz=[446e3], receiver=receiver, frames=10)
        assert result.points[0].decided_by == "assumed mask" and said(result, words)


def test_ook_at_the_image_needs_its_co_channel_ci_less_the_rejection():
    fob = replace(load_device("ask-fob"), frame_s=0.03)
    channel, image = at(fob, [0, 446e3], frames=20).points
    assert image.required_ci_db == pytest.approx(channel.required_ci_db - 30, abs=1)


def test_a_blocker_gains_half_a_db_for_each_db_of_wanted_and_then_meets_the_limit():
    def level_dbm(wanted_dbm, receiver=ATA5811):
        result = at(offsets_hz=[750e3], receiver=receiver, wanted_dbm=wanted_dbm, frames=10)
        return result.points[0].interferer_dbm

    assert level_dbm(-80) - level_dbm(-90) == pytest.approx(5, abs=0.5)
    assert [level_dbm(-60), level_dbm(-40)] == pytest.approx([-30, -30], abs=0.3)
    assert level_dbm(-60, LINEAR) - level_dbm(-80, LINEAR) == pytest.approx(20, abs=0.5)


def test_the_limit_spares_frames_that_meet_no_burst():
    # As in the channel, 30 ms in every 100 ms meet a 10 ms frame 40% of the time.
    tag = replace(TPMS, frame_s=0.03, frames=1, gap_s=None, period_s=0.1)
    sensor = replace(TPMS, frame_s=0.01, frames=1, gap_s=None)
    result = at(sensor, [1.5e6], tag, timing="recorded", frames=50, wanted_dbm=-50)
    assert result.points[0].decided_by == "blocker limit"
    assert result.points[0].interferer_dbm == pytest.approx(-30, abs=0.3)
    assert max(loss.frames_lost for loss in result.losses) == pytest.approx(0.4, abs=0.04)


def test_the_distance_is_a_range_and_overloaded_rows_are_marked(run):
    line = "block tpms --offsets 0,1.5M --wanted -60 --power 5W --model free-space --frames 10"
    near, far = run(*line.split(), "--json").json["reach"]["ranges"]
    # In free space 10 dB is a factor of 3.16. 37 dBm falls to -30 dBm in 123 m.
    ends_m = [far[f"works_beyond_{end}m"] for end in ("low_", "", "high_")]
    assert ends_m == pytest.approx([123 / 3.16, 123, 123 * 3.16], rel=0.03)
    assert (near["overloaded"], far["overloaded"]) == (False, True)
    rows = [row for row in run(*line.split()).out.splitlines() if "overloaded" in row]
    assert len(rows) == 1 and "39 to 390 m" in rows[0]


def test_a_wide_unstable_zone_is_not_called_failing(run):
    # SSB spares the frames in its pauses, until it is far stronger.
    line = "block tpms --offsets 0 --wanted -60 --power 5W --frames 30 --interferer ssb"
    assert "the device is unstable" in run(*line.split()).out


def test_a_second_receiver_is_compared(run, tmp_path):
    names = ["ata5811", "cc1101"]
    alone = [at(offsets_hz=[0, 446e3], receiver=name, frames=10) for name in names]
    line = "block tpms --offsets 0,446k --frames 10 --receiver ata5811 --receiver cc1101 -o both"
    out = run(*line.split()).out
    assert "ATA5811" in out and "CC1101" in out and "unknown" in out
    saved = json.loads((tmp_path / "both" / "report.json").read_text())
    assert saved["results"] == json.loads(to_json(Comparison(alone)))["results"]
    rows = (tmp_path / "both" / "block.csv").read_text("utf-8-sig").splitlines()
    assert [row.split(",")[-1] for row in rows[1:]] == ["ATA5811"] * 2 + ["CC1101"] * 2


def test_no_command_drops_a_repeated_receiver(run):
    options = {
        name: option
        for name in COMMANDS
        for option in cli.get_command(click.Context(cli), name).params
        if "--receiver" in option.opts
    }
    assert len(options) >= 7 and all(option.multiple for option in options.values())
    for name in ("twin", "export", "monitor"):
        run(name, "x", "--receiver", "dmr", "--receiver", "m17").refused("takes one --receiver")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("image_rejection_db = 30", "need intermediate_frequency_hz"),
        ("intermediate_frequency_hz = 223", "Check its unit"),
        ("blocker_limit_dbm = -60", "under the -45 dBm"),
    ],
)
def test_mistakes_in_the_file_are_named(keys, words, tmp_path):
    (path := tmp_path / "r.toml").write_text(
        "sensitivity_dbm = -108\nsensitivity_symbol_rate_hz = 9600\nbandwidth_6db_hz = 1e5\n"
        f"bandwidth_60db_hz = 2e5\nblocking_offsets_hz = [1e6]\nblocking_db = [60]\n{keys}"
    )
    with pytest.raises(InputError, match=words):
        load_packet_receiver(path)


def test_a_noise_figure_stands_in_for_the_sensitivity():
    stated = at(offsets_hz=[1e6], receiver=LINEAR, frames=10)
    noisier = replace(LINEAR, sensitivity_dbm=None, noise_figure_db=stated.noise_figure_db + 5)
    derived = at(offsets_hz=[1e6], receiver=noisier, frames=10)
    assert derived.receiver.sensitivity_dbm == pytest.approx(LINEAR.sensitivity_dbm + 5, abs=0.06)
    with pytest.raises(InputError, match="blocker_limit_dbm is under"):
        at(offsets_hz=[1e6], receiver=replace(noisier, blocker_limit_dbm=-70), frames=10)
