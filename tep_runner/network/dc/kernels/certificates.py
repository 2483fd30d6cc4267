"""Certificates of infeasibility: the multipliers of earlier failures, kept to reject later plans.

Their bound (multipliers.py) takes one sparse solve and no LP. Each has a linear forecast of that bound, which
only chooses the few that are worth the solve.
"""

from tep_runner.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.network.dc.kernels.data import Certificates, Grid, Workspace
from tep_runner.network.dc.kernels.dispatches import recall_dispatch
from tep_runner.network.dc.kernels.events import is_a_state
from tep_runner.network.dc.kernels.generators import period_of_state
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.multipliers import shedding_bound
from tep_runner.network.dc.kernels.power_flow import factorise_state, limits_in
from tep_runner.network.dc.kernels.sensitivity import estimate_sensitivity
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import INTACT

_NONE = -1
_TRIES = 10
_FIRST_CREDIT, _MOST_CREDIT = (
    3,
    8,
)  # a certificate gains one when it rejects a plan, and loses one when it does not


@small_kernel
def _in_use(certificates: Certificates) -> int:
    return min(certificates.written[0], len(certificates.header))


@kernel
def _update_forecasts(certificates: Certificates, period: int, circuits: Ints) -> None:
    before = certificates.circuits[period]
    for corridor in range(len(circuits)):
        change = circuits[corridor] - before[corridor]
        if change != 0:
            before[corridor] = circuits[corridor]
            for at in range(_in_use(certificates)):
                if certificates.header[at]["period"] == period:
                    certificates.header[at]["forecast_mw"] -= change * certificates.slope[at, corridor]


@small_kernel
def _free_slot(certificates: Certificates) -> int:
    """The next in turn, but a certificate with more than its first credit pays some to stay."""
    while True:
        at = certificates.written[0] % len(certificates.header)
        certificates.written[0] += 1
        if certificates.header[at]["credit"] <= _FIRST_CREDIT:
            return at
        certificates.header[at]["credit"] = _FIRST_CREDIT


@kernel
def keep_certificate(work: Workspace, period: int, circuits: Ints, outage: int, bound_mw: float) -> None:
    """Store the multipliers of the state that has just failed."""
    certificates, noted, sensitivity_mw = work.certificates, work.multipliers, work.flow.sensitivity
    if noted.length[0] > certificates.value.shape[1]:
        return
    _update_forecasts(certificates, period, circuits)
    at = _free_slot(certificates)
    header = certificates.header[at]
    header["period"], header["outage"], header["count"] = period, outage, noted.length[0]
    header["forecast_mw"], header["credit"] = bound_mw, _FIRST_CREDIT
    copy_into(certificates.subject[at][: noted.length[0]], noted.subject)
    copy_into(certificates.value[at][: noted.length[0]], noted.value)
    estimate_sensitivity(work, period, outage)
    for corridor in range(len(circuits)):
        is_reinforced = circuits[corridor] > work.grid.existing[corridor]
        certificates.slope[at, corridor] = (
            -sensitivity_mw[1, corridor] if is_reinforced else sensitivity_mw[0, corridor]
        )


@small_kernel
def _likeliest(
    grid: Grid, certificates: Certificates, period: int, circuits: Ints, least_mw: float, most_mw: float
) -> int:
    """The period's certificate with the highest forecast between these two."""
    chosen = plain_int(_NONE)
    for at in range(_in_use(certificates)):
        header = certificates.header[at]
        if not least_mw < header["forecast_mw"] < most_mw or header["period"] != period:
            continue
        if header["credit"] > 0 and is_a_state(grid, circuits, header["outage"]):
            chosen, least_mw = at, header["forecast_mw"]
    return chosen


@kernel
def refute(work: Workspace, period: int, circuits: Ints, cutoff_mw: float) -> tuple[float, int]:
    """A bound above the cut-off on what one of the period's states sheds, and its outage; or zero.

    The workspace is then as if that state had just failed.
    """
    grid, certificates, noted, most_mw = work.grid, work.certificates, work.multipliers, 1e300
    if certificates.written[0] == 0 or cutoff_mw > most_mw:
        return 0.0, plain_int(INTACT)
    _update_forecasts(certificates, period, circuits)
    for _ in range(_TRIES):
        at = _likeliest(grid, certificates, period, circuits, cutoff_mw, most_mw)
        if at == _NONE:
            break
        count_work(work.meter, 2 * grid.solve_work + 2 * _in_use(certificates))
        header = certificates.header[at]
        outage, most_mw, noted.length[0] = plain_int(header["outage"]), header["forecast_mw"], header["count"]
        copy_into(noted.subject[: noted.length[0]], certificates.subject[at])
        copy_into(noted.value[: noted.length[0]], certificates.value[at])
        if factorise_state(grid, work.factor, circuits, outage):
            data_period = period_of_state(grid, work.units, period, outage)
            bound_mw = shedding_bound(grid, work.factor, work.flow, noted, data_period, limits_in(outage))
            if bound_mw > cutoff_mw:
                header["credit"] = min(header["credit"] + 1, _MOST_CREDIT)
                recall_dispatch(work, period, outage, data_period)
                work.simplex.size[0]["columns"] = 0
                return bound_mw, outage
        header["credit"] -= 1
    return 0.0, plain_int(INTACT)
