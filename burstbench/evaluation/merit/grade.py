"""The merit formula: lost speech time (from short-time SINAD) and PESQ loss to a grade."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.capture.radios import remedies
from burstbench.configs.mapping import BEST, WORST, MeritMapping, harm_of, steady_noise_merit
from burstbench.dsp.audio.pesq_score import pesq_installed
from burstbench.errors import InputError
from burstbench.replay.speech import SAMPLE_S

CLEAN_SINAD_DB = 30
_DEPTHS_DB = np.arange(CLEAN_SINAD_DB + 1.0)


@dataclass(frozen=True)
class Dips:
    """The distribution of short-time SINAD: its median, and a histogram in 1 dB steps."""

    median_db: float
    shares: tuple[float, ...]
    """The share of the time spent 0, 1, ... 30 dB under CLEAN_SINAD_DB."""

    @staticmethod
    def of(short_time_db: np.ndarray, silenced_share: float = 0.0) -> "Dips":
        """From the SINAD in dB of each frame.

        For `silenced_share` of the time, besides, there was no speech at all.
        """
        depth_db = np.clip(CLEAN_SINAD_DB - short_time_db, 0, CLEAN_SINAD_DB)
        # Each frame is shared between its two nearest depths, so the grade moves smoothly.
        shares = np.maximum(1 - np.abs(depth_db[:, None] - _DEPTHS_DB), 0).mean(axis=0)
        shares *= 1 - silenced_share
        shares[-1] += silenced_share
        return Dips(round(float(np.median(short_time_db)), 2), tuple(shares.round(7).tolist()))

    def depth_db(self, exponent: float) -> float:
        """The power mean. A high exponent makes depth count for more than length."""
        return float(np.dot(self.shares, _DEPTHS_DB**exponent) ** (1 / exponent))


@dataclass(frozen=True)
class Damage:
    """All that a grade rests on. `clean` is the same link without the interferer."""

    pesq_loss: float
    dips: Dips
    clean: Dips


def mean_damage(damages: Sequence[Damage]) -> Damage:
    def mean(dips: list[Dips]) -> Dips:
        shares = np.mean([one.shares for one in dips], axis=0)
        return Dips(float(np.mean([one.median_db for one in dips])), tuple(shares.tolist()))

    loss = float(np.mean([damage.pesq_loss for damage in damages]))
    return Damage(loss, mean([d.dips for d in damages]), mean([d.clean for d in damages]))


def repeated(damage: Damage, times: float, mapping: MeritMapping) -> Damage:
    """The damage that the same transmission does when it comes `times` as often."""
    clean = np.array(damage.clean.shares)
    shares = np.maximum(clean + times * (np.array(damage.dips.shares) - clean), 0)
    shares /= shares.sum()
    median_db = damage.dips.median_db
    if shares[0] < 0.5:
        depth_db = np.interp(0.5, np.cumsum(shares), _DEPTHS_DB + 0.5)
        median_db = min(median_db, CLEAN_SINAD_DB - float(depth_db))
    # PESQ takes the RMS of its disturbance over time, which the fitted exponent is close to.
    pesq_loss = damage.pesq_loss * times ** (0.5 if mapping.summed else mapping.harm_exponent)
    return Damage(pesq_loss, Dips(median_db, tuple(shares.tolist())), damage.clean)


WITHOUT_PESQ = (
    "The pesq package is missing, so merit is from lost time alone, and can be too high for "
    "garbled speech."
)


def require_pesq(needed_by: str) -> None:
    if not pesq_installed():
        raise InputError(f"{needed_by} needs the pesq package, which is missing. {remedies.pesq()}")


def pesq_warnings(mapping: MeritMapping) -> list[str]:
    """Says so if grades must rest on lost time alone. A summed mapping has no such grade."""
    if mapping.summed:
        require_pesq(f"The mapping {mapping.name}")
    return [] if pesq_installed() else [f"{WITHOUT_PESQ} {remedies.pesq()}"]


def grade(damage: Damage, mapping: MeritMapping) -> float:
    """Merit, from 5 down to 1. Modelled, bench, recorded and field audio all end here."""
    if mapping.summed:
        return max(_summed(damage, mapping), WORST)
    figures = mapping.pesq_weight, mapping.loss_at_1s or 0.0, mapping.harm_exponent
    return max(BEST - loss(damage, *figures), WORST)


def loss(damage: Damage, pesq_weight: float, loss_at_1s: float, exponent: float) -> float:
    """The grades lost from 5: max(H(dips), H(clean) + (pesq_weight * PESQ loss)^(1/p))^p.

    p is `exponent`, and H = (5 - steady-noise grade)^(1/p) + loss_at_1s^(1/p) * seconds lost. The
    worse term counts: PESQ underrates a long drop-out, and lost time does not see garbled speech.
    """

    def harm(dips: Dips) -> float:
        steady = harm_of(steady_noise_merit(dips.median_db), exponent)
        return float(steady + loss_at_1s ** (1 / exponent) * _lost_s(dips, exponent))

    by_pesq = harm(damage.clean) + (pesq_weight * max(damage.pesq_loss, 0)) ** (1 / exponent)
    return float(max(harm(damage.dips), by_pesq) ** exponent)


def _lost_s(dips: Dips, exponent: float) -> float:
    """Of 8 s, beyond the steady noise. A shallow dip counts in part: its cost goes with its dB."""
    power = 1 / exponent
    steady_db = min(max(CLEAN_SINAD_DB - dips.median_db, 0), CLEAN_SINAD_DB)
    excess = dips.depth_db(power) ** power - steady_db**power
    return float(SAMPLE_S * max(excess, 0) / CLEAN_SINAD_DB**power)


def _summed(damage: Damage, mapping: MeritMapping) -> float:
    exponent = mapping.dip_exponent or 1.0
    deeper_db = max(damage.dips.depth_db(exponent) - damage.clean.depth_db(exponent), 0)
    lost = mapping.pesq_weight * max(damage.pesq_loss, 0)
    lost += (mapping.dip_weight_per_db or 0.0) * deeper_db
    # An interferer that never stops is no better than noise that gives the same SINAD.
    return min(
        steady_noise_merit(damage.clean.median_db) - lost, steady_noise_merit(damage.dips.median_db)
    )
