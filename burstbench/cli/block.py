"""`burstbench block`: the C/I at which a fob's or sensor's own receiver is blocked."""

import re
from typing import TYPE_CHECKING, Any

import click

from burstbench import units
from burstbench.cli import options, values
from burstbench.cli.console import progress_shown
from burstbench.cli.flags import flag, group, lazy_settings, presets, refuse_unused
from burstbench.cli.output import Output, output
from burstbench.cli.victim import one_or_compared

if TYPE_CHECKING:
    from burstbench import AnalysisSettings

_WATTS = {"": "1", "w": "1", "mw": "1e-3", "kw": "1e3"}


def _parse_watts(text: str) -> float:
    if re.search(r"(?i)dbm$", units.plain(text)):
        level_dbm = units.require_between("The power", units.parse_db(text), -60, 80, "dBm")
        return float(10 ** (level_dbm / 10 - 3))
    return units.parse_quantity(text, _WATTS, "a power", "5W, 500mW or 37dBm")


def _settings(**given: Any) -> Any:
    if "power_w" not in given:
        blocker = ("--blocker-gain", "--blocker-loss", "--blocker-height", "--car-height")
        refuse_unused("without --power", *blocker, "--model", "--distances")
        if "device_distance_m" not in given:
            refuse_unused("without --power or --device-distance", "--car-gain")
    return lazy_settings("evaluation.block.settings", "BlockSettings")(**given)


@click.command()
@click.argument("file")
@output()
@flag(
    "--receiver",
    "NAME|FILE",
    f"{presets('packet_receivers')} [ata5811]. Repeat it to compare several.",
    multiple=True,
    default=["ata5811"],
)("receivers")
@options.emitter
@group(
    "block_sweep",
    dict,
    interferer=flag(
        "--interferer", "NAME|FILE", "fm or ssb speech, carrier, a recording or a device file [fm]."
    ),
    interferer_emitter=flag("--interferer-emitter", int, "Which emitter of that recording [1]."),
    offsets_hz=flag("--offsets", values.OFFSETS, "Such as 0,-800k or -1M:1M:100k [±2M, image]."),
    timing=flag("--timing", "TIMING", f"Of an interferer's bursts: {options.TIMINGS} [gapless]."),
    frames=flag("--frames", int, "How many frames to try at each offset [up to 150]."),
    frame_s=flag("--frame", values.SECONDS, "Cut long bursts into frames of this length."),
    twin=flag(
        "--twin/--no-twin",
        bool,
        "Model a noisy or clipped recording, or refuse [on].",
        default=None,
    ),
    seed=options.SEED,
)
@group(
    "block_reach",
    dict,
    wanted_dbm=flag("--wanted", values.DB, "The device's level at the receiver, in dBm."),
    eirp_dbm=flag("--eirp", values.DB, "The device's in-burst EIRP, in dBm [a device file's]."),
    device_distance_m=flag("--device-distance", values.METRES, "From the device to the car."),
    extra_loss_db=flag("--extra-loss", values.DB, "On that path, such as a hand or a tyre [0]."),
    power_w=flag("--power", values.ParsedType("POWER", _parse_watts), "The blocker's, such as 5W."),
    blocker_gain_dbi=flag("--blocker-gain", values.DB, "Of its antenna, in dBi [0]."),
    blocker_loss_db=flag("--blocker-loss", values.DB, "Of its cable [0]."),
    blocker_height_m=flag("--blocker-height", values.METRES, "Of its antenna [1.5m]."),
    car_gain_dbi=flag("--car-gain", values.DB, "Of the car's antenna, in dBi [0]."),
    car_height_m=flag("--car-height", values.METRES, "Of the car's antenna [1.5m]."),
    model=flag("--model", "NAME", f"The blocker's path: {options.MODELS} [extended-hata-open]."),
    distances_m=flag(
        "--distances",
        values.ParsedType("DISTANCE,...", values.series(units.parse_metres)),
        "Of the blocker, for the map [1m to 10km].",
    ),
)
@options.opener
@options.detection
@options.bursts
def command(
    file: str,
    output: Output,
    receivers: tuple[str, ...],
    emitter: int | None,
    block_sweep: dict[str, Any],
    block_reach: dict[str, Any],
    opener: options.InputOpener,
    detection: "AnalysisSettings",
    bursts: list[int] | None,
) -> None:
    """What stops a key fob or sensor from being heard by its car.

    Gives the C/I (the device's power over the interferer's) at which 10% of frames are lost,
    against offset. FILE is a recording or a device file. --power adds metres and watts.

    \b
    Example:
      burstbench block tpms_433.92M_250k.cu8 --offsets 0,-500k,-800k
      burstbench block fsk-fob --device-distance 3m --power 5W --blocker-gain 6.3 --out result/
    """
    from burstbench.configs.packet_receiver import load_packet_receiver
    from burstbench.evaluation.block.block import block

    given = block_sweep | block_reach
    against = {key: given.pop(key) for key in ("interferer", "interferer_emitter") if key in given}
    settings, device = _settings(**given), opener.interferer(file)
    loaded = dict.fromkeys(map(load_packet_receiver, receivers))  # A repeated one counts once.
    with progress_shown() as progress:
        results = [
            block(
                device,
                settings,
                receiver=receiver,
                bursts=bursts,
                emitter=emitter,
                detection=detection,
                progress=progress,
                **against,
            )
            for receiver in loaded
        ]
    output.show(one_or_compared(results))
