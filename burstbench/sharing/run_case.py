"""Runs one case of any kind."""

from collections.abc import Sequence

from burstbench.progress import Progress, no_progress
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.contact import Contact, contact
from burstbench.sharing.probability import Probability, probabilities
from burstbench.sharing.separation import Separation, exposure, separation

CaseResult = Separation | Probability | Contact


def main_figure(result: CaseResult) -> str:
    """The key of the figure that a sweep plots."""
    if isinstance(result, Contact):
        return "speech_lost_s_per_hour"
    return "separation_m" if isinstance(result, Separation) else "probability"


def run_case(setting: CaseSetup, progress: Progress = no_progress) -> Sequence[CaseResult]:
    if setting.case.kind == "contact":
        return [contact(setting, progress)]
    if setting.case.kind == "exposure":
        return [exposure(setting)]
    if setting.case.kind == "monte-carlo":
        return probabilities(setting)
    return [separation(setting, limit) for limit in setting.limits()]
