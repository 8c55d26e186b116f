"""A contact case's link budgets: one nearby transmission of each kind, on the summary's channel."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from burstbench.dsp.levels import REFERENCE_BANDWIDTH_HZ
from burstbench.sharing.budget import BudgetSum, LinkBudget
from burstbench.sharing.case_setup import CaseSetup
from burstbench.sharing.contact.simulation import DeviceGroup, Simulation
from burstbench.sharing.contact.traffic import CONTACT_S
from burstbench.sharing.measured import InterferenceLimit
from burstbench.sharing.monte_carlo import holding_m
from burstbench.sharing.places import place_of

_BASIS = (
    "A contact's link budget is for one transmission. Its distance is the radius within which "
    "the devices together send once every two minutes on average, or the median device's "
    "distance if that is less. It is for the summary's channel, the median wanted level and a "
    "device on its nominal frequency. It has the antennas' peak gains, the median path loss, and "
    "the losses that are fixed or averaged. The simulation adds shadowing, chance losses, "
    "pointing and overlaps to the same figures."
)


def link_budgets(setting: CaseSetup, run: Simulation, offset_hz: float) -> Iterator[LinkBudget]:
    """One for each kind of device, which lies `offset_hz` from the channel."""
    for name, source in run.sources.items():
        if response := source.response:
            over_db = response.total_over_20khz_db
            limit = InterferenceLimit(0.0, REFERENCE_BANDWIDTH_HZ, total_over_20khz_db=over_db)
        else:
            limit = setting.limits()[0]
        counted_dbm = source.population.eirp_dbm + setting.certain_loss_db(source.station)
        budget = setting.budget(name, limit, counted_dbm, run.scene.antenna.peak_dbi)
        if response:
            _subtract_measured_limit(budget, run, source, offset_hz)
        else:
            budget.subtract(limit.item, limit.dbm, "dBm")
        budget.total("Required path loss", "dB")
        distance_m = _nearby_m(run, source)
        budget.subtract_path_loss(source.population.path, distance_m)
        yield budget.with_margin(_BASIS, distance_m)


def _subtract_measured_limit(
    budget: BudgetSum, run: Simulation, source: DeviceGroup, offset_hz: float
) -> None:
    need, wanted_dbm = source.need(offset_hz), run.wanted_dbm
    assert need is not None and wanted_dbm is not None
    budget.bandwidth_hz = None
    stated_dbm = run.stated_dbm or wanted_dbm
    budget.subtract(f"Wanted level at the {run.wanted_at}", stated_dbm, "dBm")
    if run.wanted_at == "antenna":
        budget.subtract("Its gain in the antenna and feeder", wanted_dbm - stated_dbm, "dB")
    budget.bandwidth_hz = REFERENCE_BANDWIDTH_HZ
    doubt = f" ({need.caution})" if need.caution else ""
    budget.add(f"Required D/U without noise{doubt}", need.du_db)
    bearable_dbm = float(run.bearable_dbm(np.array([wanted_dbm]))[0])
    budget.add("Allowance for receiver noise", wanted_dbm - bearable_dbm)


def _nearby_m(run: Simulation, source: DeviceGroup) -> float:
    traffic = source.traffic
    placed = replace(
        source.population, place=place_of(source.station), radius_m=traffic.radius_m or np.inf
    )
    return holding_m(run.scene, placed, 1 / max(traffic.all_per_s * CONTACT_S, 2))
