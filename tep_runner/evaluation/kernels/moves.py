"""The power flow of a plan near the anchor, as one rank-one correction per changed corridor."""

from tep_runner.evaluation.kernels.data import MAX_MOVE_RANK, Anchor, Factor, Flow, Grid
from tep_runner.evaluation.kernels.jit import kernel, small_kernel
from tep_runner.evaluation.kernels.power_flow import solve_all_transfers, solve_fixed_dispatch
from tep_runner.evaluation.kernels.vectors import add_multiple, copy_into, subtract_into
from tep_runner.problem.arrays import Floats, Ints

BRIDGE = 1e-7  # a correction's denominator below this means that the removal splits an island
FROM_SCRATCH = -1
_CORRECTIONS_PER_SOLVE = 40  # keeps rounding errors from building up in the anchor


@small_kernel
def corrected_response(
    grid: Grid, flow: Flow, responses: Floats, rank: int, corridor: int, out: Floats
) -> None:
    """The corridor's response after the first `rank` corrections."""
    subtract_into(out, responses[grid.start[corridor]], responses[grid.end[corridor]])
    for step in range(rank):
        earlier = flow.move_response[step]
        add_multiple(out, -flow.move_gain[step] * earlier[corridor], earlier)


@kernel
def _list_changes(anchor: Anchor, grid: Grid, period: int, circuits: Ints, moved: Ints) -> int:
    """Additions come first, so that a circuit's replacement keeps it from being a bridge."""
    before, island = anchor.circuits[period], anchor.island[period]
    rank = 0
    for corridor in range(len(circuits)):
        if circuits[corridor] != before[corridor]:
            if rank == MAX_MOVE_RANK or island[grid.start[corridor]] != island[grid.end[corridor]]:
                return FROM_SCRATCH
            moved[rank] = corridor
            if circuits[corridor] > before[corridor]:
                for later in range(rank, 0, -1):
                    moved[later] = moved[later - 1]
                moved[0] = corridor
            rank += 1
    return rank


@kernel
def move_from_anchor(anchor: Anchor, grid: Grid, flow: Flow, period: int, circuits: Ints) -> int:
    """Set `flow.across` and return the number of corrections, or FROM_SCRATCH if the islands change."""
    if anchor.corrections_left[period] == 0:
        return FROM_SCRATCH
    rank = _list_changes(anchor, grid, period, circuits, flow.moved)
    copy_into(flow.across, anchor.across[period])
    for step in range(rank):
        corridor, response = flow.moved[step], flow.move_response[step]
        corrected_response(grid, flow, anchor.responses[period], step, corridor, response)
        change = (circuits[corridor] - anchor.circuits[period, corridor]) * grid.susceptance[corridor]
        denominator = 1.0 + change * response[corridor]
        if denominator < 1000 * BRIDGE:  # nearly a bridge: the correction would lose too many digits
            return FROM_SCRATCH
        flow.move_gain[step] = change / denominator
        add_multiple(
            flow.across, flow.move_gain[step] * (grid.shift[corridor] - flow.across[corridor]), response
        )
    return rank


@kernel
def move_anchor(anchor: Anchor, grid: Grid, factor: Factor, flow: Flow, period: int, circuits: Ints) -> None:
    """Bring the anchor's flows and responses to these circuits."""
    responses = anchor.responses[period]
    rank = move_from_anchor(anchor, grid, flow, period, circuits)
    if rank == FROM_SCRATCH or rank >= anchor.corrections_left[period]:
        anchor.deficit[period] = solve_fixed_dispatch(grid, factor, flow, period, circuits)
        solve_all_transfers(grid, factor, responses)
        copy_into(anchor.island[period], factor.island)
        anchor.corrections_left[period] = _CORRECTIONS_PER_SOLVE
    else:
        for step in range(rank):
            for bus in range(len(responses)):
                share = -flow.move_gain[step] * responses[bus, flow.moved[step]]
                if abs(share) > 1e-14:
                    add_multiple(responses[bus], share, flow.move_response[step])
        anchor.corrections_left[period] -= rank
    copy_into(anchor.across[period], flow.across)
