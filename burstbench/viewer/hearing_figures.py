"""The merit and speech lost at one D/U or distance, worded for the page with their caveats."""

from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.analysis.result import Analysis
from burstbench.configs.mapping import load_mapping
from burstbench.evaluation.evaluate.distances import CLIPPED_EIRP, MeritBudget
from burstbench.evaluation.evaluate.speech_harm import AtDistance, Frames, speech_harm
from burstbench.evaluation.merit.result import MeritPoint, MeritResult
from burstbench.replay.coupling import LIMIT_TEXT
from burstbench.report.view import fixed, lost_text, warnings_containing
from burstbench.report.views import key_warnings, merit_answer
from burstbench.report.views.du import REMEDIES
from burstbench.report.views.evaluation_tables import merit_at_text
from burstbench.sharing.propagation import NO_MAST, RadioPath
from burstbench.viewer.listening_point import ListeningPoint
from burstbench.viewer.page_wording import with_buttons

_STILL_FALLING = "Merit was still falling at the lowest D/U tried, so it may be worse here."
_AVERAGED = (
    "The figures are means over many positions of the transmission in the speech. You hear one "
    "position."
)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The numbers as the command's JSON has them, and as the page shows them."""

    merit: float | None
    speech_lost_ms: float | None
    du_db: float | None
    merit_text: str
    merit_label: str
    speech_lost_text: str
    speech_lost_label: str
    caveats: Sequence[str]
    assumptions: Sequence[str]
    command: str = ""
    revision: int = 0


def bearing_on_figures(warnings: Sequence[str], analysis: Analysis) -> tuple[str, ...]:
    """Less those about the recording that change no figure, which the page's header shows."""
    grave = warnings_containing(warnings, *key_warnings.REPLAY, *key_warnings.LENGTH)
    return tuple(text for text in warnings if text in grave or text not in analysis.warnings)


def at_du(result: MeritResult) -> Figures:
    """At the one D/U that `merit` was asked for."""
    (point,) = result.points
    return _worded(result, point, "≥ " * bool(point.limited_by) + fixed(point.merit))


def at_distance(
    result: MeritResult, frames: Frames, budget: MeritBudget, point: ListeningPoint
) -> Figures:
    """Read from merit's curve, as `evaluate --at` does."""
    (at,) = speech_harm(result, frames, None, budget, point.harm_settings).at
    settings = budget.settings
    heights_m = settings.device_height_m, settings.victim_height_m
    path = RadioPath(settings.model, budget.frequency_hz, *heights_m)
    caveats = [
        f"This path is {why}." for why in path.range_warnings(at.distance_m) if why != NO_MAST
    ]
    if at.may_be_worse and (budget.eirp_clipped or at.grade is not None):
        caveats.append(CLIPPED_EIRP if budget.eirp_clipped else _STILL_FALLING)
    assumed = (
        f"The path loss is by {settings.model}, from an EIRP of {budget.eirp_dbm:g} dBm at a "
        f"height of {heights_m[0]:g} m to a {settings.victim_gain_dbi:g} dBi antenna at "
        f"{heights_m[1]:g} m."
    )
    return _worded(result, at, merit_at_text(at, at.grade), caveats, [assumed])


def _worded(
    result: MeritResult,
    point: MeritPoint | AtDistance,
    merit_text: str,
    own_caveats: Sequence[str] = (),
    own_assumptions: Sequence[str] = (),
) -> Figures:
    caveats = [*own_caveats, *merit_answer.poor_link_warnings(result)]
    if limit := point.limited_by:
        caveats.append(f"Only a bound, set by {LIMIT_TEXT[limit]}.{REMEDIES.get(limit, '')}")
    assumptions = [merit_answer.graded_sentence(result), merit_answer.conditions(result)]
    assumptions += [*own_assumptions, merit_answer.DU, _AVERAGED]
    if result.no_merit:
        merit_text, merit_label = "none", "merit for this victim"
        caveats.insert(0, merit_answer.no_merit_sentence(result.no_merit))
    else:
        merit_text += "" if result.error is None else f" ±{result.error:.1f}"
        merit_label = f"merit, of 5; {fixed(result.clean.merit)} without the device"
        mapping = load_mapping(result.settings.mapping)
        assumptions += [merit_answer.SCALE, merit_answer.mapping_line(mapping)]
    lost_ms = point.speech_lost_ms
    lost = "none" if lost_ms is None else lost_text(f"{lost_ms:.0f} ms", result.interferer.cut_off)
    return Figures(
        merit=point.merit if isinstance(point, MeritPoint) else point.grade,
        speech_lost_ms=lost_ms,
        du_db=point.du_db,
        merit_text=merit_text,
        merit_label=merit_label,
        speech_lost_text=lost,
        speech_lost_label="speech to lose"
        if lost_ms is None
        else "speech lost by one transmission",
        caveats=[*caveats, *map(with_buttons, result.warnings)],
        assumptions=assumptions,
    )
