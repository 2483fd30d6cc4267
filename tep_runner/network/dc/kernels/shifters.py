"""Phase shifters, whose angle each state chooses.

Turning the n circuits of corridor k by phi moves u = -n b_k phi from its first bus to its second. A shifter
is thus a link in parallel with the corridor, except that u counts towards the corridor's own limit. After
`turn_shifters`, `flow.across` is the angle across the corridor's reactance, and limits are read as usual.
The limits on the angle between a shifter's buses are only checked. A state that breaks one is left to HiGHS.
"""

from tep_runner.kernels.jit import small_kernel
from tep_runner.network.dc.kernels.data import Factor, Flow, Grid, Multipliers
from tep_runner.problem.arrays import Floats, Ints

_NOISE_RAD = 1e-9


@small_kernel
def has_shifter(grid: Grid, circuits: Ints) -> bool:
    count = 0
    for corridor in grid.links[grid.first_shifter :]:
        count += circuits[corridor]
    return count > 0


@small_kernel
def turn_shifters(grid: Grid, factor: Factor, flow: Flow) -> None:
    """Call after `solve_flows`, with the links' MW in `flow.link_mw`."""
    for link in range(grid.first_shifter, len(grid.links)):
        if factor.weight[grid.links[link]] != 0.0:
            flow.across[grid.links[link]] += flow.link_mw[link] / factor.weight[grid.links[link]]


@small_kernel
def add_own_shifter(grid: Grid, factor: Factor, corridor: int, scale: float, by_link: Floats) -> None:
    """To the row of a corridor's limit."""
    for link in range(grid.first_shifter, len(grid.links)):
        if grid.links[link] == corridor:
            by_link[link] += scale / factor.weight[corridor]


@small_kernel
def limit_multiplier(noted: Multipliers, corridor: int) -> float:
    """MW shed per radian across the corridor."""
    value = 0.0
    for at in range(noted.length[0]):
        value += noted.value[at] * (noted.subject[at] == corridor)
    return value


@small_kernel
def is_beyond_range(grid: Grid, factor: Factor, flow: Flow, link: int, change: float) -> bool:
    """Whether a shifter in service would break its angle limits, if the angle across it changed so."""
    corridor = grid.links[link]
    if factor.weight[corridor] == 0.0:
        return False
    angle = flow.across[corridor] - flow.link_mw[link] / factor.weight[corridor] + change
    return (
        angle < grid.shifter_range[0, link] - _NOISE_RAD or angle > grid.shifter_range[1, link] + _NOISE_RAD
    )


@small_kernel
def breaks_angle_limit(grid: Grid, factor: Factor, flow: Flow) -> bool:
    count = 0
    for link in range(grid.first_shifter, len(grid.links)):
        count += is_beyond_range(grid, factor, flow, link, 0.0)
    return count > 0
