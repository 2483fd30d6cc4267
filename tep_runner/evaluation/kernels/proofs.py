"""Why earlier plans failed. Their multipliers reject most later plans in one sparse solve, with no LP.

Each proof has a linear forecast of its bound, which only chooses the few that are worth that solve.
"""

from tep_runner.evaluation.kernels.data import Proofs, Workspace
from tep_runner.evaluation.kernels.dispatches import recall_dispatch
from tep_runner.evaluation.kernels.generators import period_of_state
from tep_runner.evaluation.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.evaluation.kernels.meter import count_work
from tep_runner.evaluation.kernels.multipliers import shedding_bound
from tep_runner.evaluation.kernels.power_flow import factorise_state, is_a_state, limits_in
from tep_runner.evaluation.kernels.relief import estimate_relief
from tep_runner.evaluation.kernels.vectors import copy_into
from tep_runner.problem.arrays import Ints
from tep_runner.problem.problem import INTACT

_NO_PROOF = -1
_TRIES = 10
_FIRST_CREDIT, _MOST_CREDIT = 3, 8  # a proof gains one when it rejects a plan, and loses one when it does not


@small_kernel
def _in_use(proofs: Proofs) -> int:
    return min(proofs.written[0], len(proofs.header))


@kernel
def _update_forecasts(proofs: Proofs, period: int, circuits: Ints) -> None:
    before = proofs.circuits[period]
    for corridor in range(len(circuits)):
        change = circuits[corridor] - before[corridor]
        if change != 0:
            before[corridor] = circuits[corridor]
            for at in range(_in_use(proofs)):
                if proofs.header[at]["period"] == period:
                    proofs.header[at]["forecast_mw"] -= change * proofs.slope[at, corridor]


@small_kernel
def _free_place(proofs: Proofs) -> int:
    """The next in turn, but a proof with more than its first credit pays some to stay."""
    while True:
        at = proofs.written[0] % len(proofs.header)
        proofs.written[0] += 1
        if proofs.header[at]["credit"] <= _FIRST_CREDIT:
            return at
        proofs.header[at]["credit"] = _FIRST_CREDIT


@kernel
def keep_proof(work: Workspace, period: int, circuits: Ints, outage: int, bound_mw: float) -> None:
    """Store the multipliers of the state that has just failed."""
    proofs, noted, relief_mw = work.proofs, work.multipliers, work.flow.relief
    if noted.length[0] > proofs.value.shape[1]:
        return
    _update_forecasts(proofs, period, circuits)
    at = _free_place(proofs)
    header = proofs.header[at]
    header["period"], header["outage"], header["count"] = period, outage, noted.length[0]
    header["forecast_mw"], header["credit"] = bound_mw, _FIRST_CREDIT
    copy_into(proofs.subject[at][: noted.length[0]], noted.subject)
    copy_into(proofs.value[at][: noted.length[0]], noted.value)
    estimate_relief(work, period, outage)
    for corridor in range(len(circuits)):
        is_reinforced = circuits[corridor] > work.grid.existing[corridor]
        proofs.slope[at, corridor] = -relief_mw[1, corridor] if is_reinforced else relief_mw[0, corridor]


@small_kernel
def _likeliest(proofs: Proofs, period: int, circuits: Ints, least_mw: float, most_mw: float) -> int:
    """The period's proof with the highest forecast between these two."""
    chosen = plain_int(_NO_PROOF)
    for at in range(_in_use(proofs)):
        header = proofs.header[at]
        if not least_mw < header["forecast_mw"] < most_mw or header["period"] != period:
            continue
        if header["credit"] > 0 and is_a_state(circuits, header["outage"]):
            chosen, least_mw = at, header["forecast_mw"]
    return chosen


@kernel
def refute(work: Workspace, period: int, circuits: Ints, cutoff_mw: float) -> tuple[float, int]:
    """A bound above the cut-off on what one of the period's states sheds, and its outage; or zero.

    The workspace is then as if that state had just failed.
    """
    grid, proofs, noted, most_mw = work.grid, work.proofs, work.multipliers, 1e300
    if proofs.written[0] == 0 or cutoff_mw > most_mw:
        return 0.0, plain_int(INTACT)
    _update_forecasts(proofs, period, circuits)
    for _ in range(_TRIES):
        at = _likeliest(proofs, period, circuits, cutoff_mw, most_mw)
        if at == _NO_PROOF:
            break
        count_work(work.meter, 2 * grid.solve_work + 2 * _in_use(proofs))
        header = proofs.header[at]
        outage, most_mw, noted.length[0] = plain_int(header["outage"]), header["forecast_mw"], header["count"]
        copy_into(noted.subject[: noted.length[0]], proofs.subject[at])
        copy_into(noted.value[: noted.length[0]], proofs.value[at])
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
