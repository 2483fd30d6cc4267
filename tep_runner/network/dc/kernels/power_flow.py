"""The DC power flow: B theta = g - d + sum of n_k b_k shift_k a_k, with B = sum of n_k b_k a_k a_k'.

B is factorised by star-mesh elimination. Each pivot is the sum of the admittances that its bus still has, so
it is exactly zero at the last bus of an island. Islands thus need no tolerance and no separate search.
"""

from tep_runner.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.kernels.vectors import add_multiple, clear
from tep_runner.network.dc.kernels.data import EMERGENCY, NORMAL, Factor, Flow, Grid
from tep_runner.network.dc.kernels.events import circuits_left
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT

_CANCELLED = 1e-7  # a pivot this small a share of its admittances, which negative reactances can cause


@small_kernel
def limits_in(contingency: int) -> int:
    return NORMAL if contingency == INTACT else EMERGENCY


@small_kernel
def link_range(grid: Grid, factor: Factor, limits: int, link: int) -> tuple[float, float]:
    """The MW that a link may carry in the factorised state."""
    centre, half_width = grid.link_centre[limits, link], grid.link_half_width[limits, link]
    return factor.link_circuits[link] * (centre - half_width), factor.link_circuits[link] * (
        centre + half_width
    )


@kernel
def factorise_state(grid: Grid, factor: Factor, circuits: Ints, contingency: int) -> bool:
    """False if negative reactances make that unsafe."""
    left = factor.circuits
    circuits_left(grid.events, circuits, contingency, left)
    for corridor in range(len(left)):
        factor.weight[corridor] = left[corridor] * grid.susceptance[corridor]
    for link in range(len(grid.links)):
        factor.link_circuits[link] = left[grid.links[link]]
    return _factorise(factor)


@kernel
def _factorise(factor: Factor) -> bool:
    admittance = factor.multiplier
    clear(admittance)
    for corridor in range(len(factor.weight)):
        admittance[factor.entry_of[corridor]] += factor.weight[corridor]
    pair = 0
    for bus in range(len(factor.island)):
        first, stop = factor.column_start[bus], factor.column_start[bus + 1]
        pivot, size = 0.0, 0.0
        factor.island[bus] = bus
        for entry in range(first, stop):
            pivot += admittance[entry]
            size += abs(admittance[entry])
            if admittance[entry] != 0.0:
                factor.island[bus] = factor.row[entry]
        if abs(pivot) < _CANCELLED * size:
            return False
        factor.inverse_pivot[bus] = 1.0 / pivot if size > 0.0 else 0.0
        for entry in range(first, stop):
            admittance[entry] *= factor.inverse_pivot[bus]
            for other in range(entry + 1, stop):
                admittance[factor.fill_target[pair]] += admittance[entry] * admittance[other]
                pair += 1
    for bus in range(len(factor.island) - 1, -1, -1):
        factor.island[bus] = factor.island[factor.island[bus]]
    return True


@kernel
def solve_angles(factor: Factor, vector: Floats) -> None:
    """Turn injections into angles, in place. Each island's reference bus takes up its imbalance."""
    row, column, multiplier = factor.row, factor.column, factor.multiplier
    for entry in range(len(row)):
        vector[row[entry]] += multiplier[entry] * vector[column[entry]]
    for bus in range(len(vector)):
        vector[bus] *= factor.inverse_pivot[bus]
    for entry in range(len(row) - 1, -1, -1):
        vector[column[entry]] += multiplier[entry] * vector[row[entry]]


@kernel
def solve_flows(grid: Grid, factor: Factor, flow: Flow) -> None:
    """From the injections in `flow.angle` to the angle differences in `flow.across`."""
    for corridor in grid.shifted:
        flow.angle[grid.start[corridor]] += factor.weight[corridor] * grid.shift[corridor]
        flow.angle[grid.end[corridor]] -= factor.weight[corridor] * grid.shift[corridor]
    solve_angles(factor, flow.angle)
    differences(grid, flow.angle, flow.across)


@kernel
def differences(grid: Grid, angle: Floats, across: Floats) -> None:
    for corridor in range(len(across)):
        across[corridor] = angle[grid.start[corridor]] - angle[grid.end[corridor]]


@kernel
def solve_transfer(grid: Grid, factor: Factor, corridor: int, angle: Floats) -> None:
    """The angles caused by sending 1 MW from the corridor's first bus to its second."""
    clear(angle)
    angle[grid.start[corridor]] = 1.0
    angle[grid.end[corridor]] = -1.0
    solve_angles(factor, angle)


@kernel
def solve_transfers(grid: Grid, factor: Factor, corridors: Ints, ptdfs: Floats) -> None:
    """`solve_transfer` for many corridors at once, along the rows of `ptdfs[bus, place in the list]`."""
    row, column, multiplier = factor.row, factor.column, factor.multiplier
    for bus in range(len(ptdfs)):
        clear(ptdfs[bus])
    for at in range(len(corridors)):
        ptdfs[grid.start[corridors[at]], at] = 1.0
        ptdfs[grid.end[corridors[at]], at] = -1.0
    for entry in range(len(row)):
        if multiplier[entry] != 0.0:
            add_multiple(ptdfs[row[entry]], multiplier[entry], ptdfs[column[entry]])
    for bus in range(len(ptdfs)):
        scale, angles = factor.inverse_pivot[bus], ptdfs[bus]
        for corridor in range(len(angles)):
            angles[corridor] *= scale
    for entry in range(len(row) - 1, -1, -1):
        if multiplier[entry] != 0.0:
            add_multiple(ptdfs[column[entry]], multiplier[entry], ptdfs[row[entry]])


@kernel
def solve_fixed_dispatch(grid: Grid, factor: Factor, flow: Flow, period: int, circuits: Ints) -> float:
    """The intact power flow, each island scaled to balance. Returns the MW that islands cannot serve."""
    factorise_state(grid, factor, circuits, plain_int(INTACT))
    load, generation = grid.load[period], grid.generation[NORMAL, period]
    load_share, generation_share = flow.island_load, flow.island_generation
    clear(load_share)
    clear(generation_share)
    for bus in range(len(load)):
        load_share[factor.island[bus]] += load[bus]
        generation_share[factor.island[bus]] += generation[bus]
    deficit_mw = 0.0
    for bus in range(len(load)):
        if factor.island[bus] == bus:
            wanted, available = load_share[bus], generation_share[bus]
            served = min(max(wanted, 0.0), available)
            deficit_mw += abs(wanted - served)
            load_share[bus] = served / wanted if abs(wanted) > 1e-9 else 1.0
            generation_share[bus] = served / available if available > 0.0 else 0.0
    for bus in range(len(load)):
        island = factor.island[bus]
        flow.angle[bus] = generation[bus] * generation_share[island] - load[bus] * load_share[island]
    solve_flows(grid, factor, flow)
    return deficit_mw
