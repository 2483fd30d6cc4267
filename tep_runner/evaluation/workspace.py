"""Lays a problem out in the arrays that the kernels work on."""

from itertools import combinations

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from tep_runner.evaluation.kernels.data import (
    MAX_MOVED,
    NORMAL,
    Anchor,
    Factor,
    Flow,
    Grid,
    Indices,
    Memory,
    Tableau,
    Workspace,
)
from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.problem import INTACT, Problem

_MOST_SPARE_GENERATION = 1e-3  # of the load: with more, an overload says little about shedding
_LEAST_REACTANCE_SHARE = 1e-6  # of their sum: below it, rounding could pass a corridor off as a bridge
_MOST_RESPONSES = 20_000_000  # numbers in a dense bus x corridor table, 160 MB
_MOST_INTACT_RESPONSES = 50_000
_MOST_FILL = 20_000_000


def build_workspace(problem: Problem, shedding_only: bool = False) -> Workspace:
    """With `shedding_only`, violations are exact shedding even where a power flow would do."""
    grid = _grid(problem, _elimination_rank(problem), shedding_only)
    periods, buses = grid.load.shape
    corridors = problem.corridor_count
    outages = np.flatnonzero(problem.can_fail)
    # Without outages a sparse solve is so cheap that the dense table pays only on small networks.
    most_responses = _MOST_RESPONSES if len(outages) > 0 else _MOST_INTACT_RESPONSES
    dense_buses = buses if grid.by_power_flow and buses * corridors <= most_responses else 0
    anchored_buses = dense_buses if periods * buses * corridors <= _MOST_RESPONSES else 0
    return Workspace(
        grid=grid,
        factor=_factor(problem, grid),
        flow=Flow(
            angle=np.zeros(buses),
            island_load=np.zeros(buses),
            island_generation=np.zeros(buses),
            across=np.zeros(corridors),
            offset=np.zeros(corridors),
            overload=np.zeros(corridors),
            bearable=np.zeros(corridors),
            scale=np.zeros(corridors),
            response=np.zeros(corridors),
            responses=np.zeros((dense_buses, corridors)),
            moved=_integers(MAX_MOVED),
            island=np.zeros(buses, dtype=np.uint32),
            move_response=np.zeros((2 * MAX_MOVED, corridors)),
            move_gain=np.zeros(2 * MAX_MOVED),
            rounding=np.zeros(1),
        ),
        tableau=_tableau(grid, len(outages)),
        memory=Memory(
            outage_order=np.tile(outages, (periods, 1)),
            watched=_integers(periods),
            outage_slot=np.append(problem.can_fail.cumsum(), 0),
            fatal_outage=np.tile(np.where(problem.can_fail, np.arange(corridors), INTACT), (periods, 1)),
            fatal_period=np.full(corridors, periods - 1),
            circuits=problem.circuits(problem.empty_plan()),
            thorough=np.zeros(periods, dtype=bool),
            violation=np.zeros(periods),
            overload=np.zeros((periods, corridors)),
            worst_outage=_integers(periods),
        ),
        anchor=Anchor(
            circuits=np.full((periods, corridors), -1),
            thorough=np.zeros(periods, dtype=bool),
            violation=np.zeros(periods),
            overload=np.zeros((periods, corridors)),
            worst_outage=_integers(periods),
            corrections_left=_integers(periods),
            drift=np.zeros(periods),
            deficit=np.zeros(periods),
            across=np.zeros((periods, corridors)),
            island=np.zeros((periods, buses), dtype=np.uint32),
            is_idle=np.zeros((periods, buses), dtype=bool),
            responses=np.zeros((periods, anchored_buses, corridors)),
        ),
    )


def _elimination_rank(problem: Problem) -> Ints:
    """Each bus's place in a minimum-degree order, which keeps the factor sparse."""
    shape = problem.bus_count, problem.bus_count
    links = csc_array((np.ones(problem.corridor_count), (problem.from_bus, problem.to_bus)), shape=shape)
    pattern = csc_array(laplacian(links + links.T) + eye_array(problem.bus_count))
    ordered = splu(pattern, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.array(ordered.perm_c, dtype=np.int64)


def _grid(problem: Problem, rank: Ints, shedding_only: bool) -> Grid:
    order = np.argsort(rank)
    load = np.ascontiguousarray(problem.load_mw[:, order]) / problem.unit_mw
    generation = np.array([problem.intact_generation_mw, problem.outage_generation_mw])[:, :, order].copy()
    generation /= problem.unit_mw
    tolerance_mw = problem.tolerance_mw / problem.unit_mw
    spare_mw = (generation.sum(axis=2) - load.sum(axis=1)).max().clip(min=0)
    reactance = 1 / problem.susceptance
    by_power_flow = (
        not shedding_only
        and np.array_equal(generation[0], generation[1])
        and spare_mw <= _MOST_SPARE_GENERATION * np.abs(load).sum(axis=1).max()
        and reactance.min() > _LEAST_REACTANCE_SHARE * np.abs(reactance).sum()
    )
    low_mw, high_mw = np.swapaxes([problem.intact_limits, problem.outage_limits], 0, 1)
    return Grid(
        start=_indices(rank[problem.from_bus]),
        end=_indices(rank[problem.to_bus]),
        existing=problem.existing.copy(),
        susceptance=problem.susceptance / problem.unit_mw,
        shift=problem.shift_rad,
        emphasis=(problem.scaled.per_mw / np.median(problem.scaled.per_mw)).clip(0.2, 10),
        centre=problem.shift_rad + (high_mw + low_mw) / 2 * reactance,
        half_width=(high_mw - low_mw) / 2 * np.abs(reactance),
        load=load,
        generation=generation,
        stage_of=problem.stage_of,
        tolerance_mw=tolerance_mw,
        by_power_flow=bool(by_power_flow),
        # With positive reactances, moving 1 MW between buses changes no flow by more than 1 MW.
        doubt_mw=2 * float(spare_mw + tolerance_mw),
    )


def _factor(problem: Problem, grid: Grid) -> Factor:
    buses = problem.bus_count
    ends = list(
        zip(np.minimum(grid.start, grid.end).tolist(), np.maximum(grid.start, grid.end).tolist(), strict=True)
    )
    later: list[set[int]] = [set() for _ in range(buses)]
    for first, second in ends:
        later[first].add(second)
    fill = 0
    for neighbours in filter(None, later):
        # Eliminating a bus joins its neighbours; the earliest of them inherits the rest.
        heir = min(neighbours)
        later[heir] |= neighbours - {heir}
        fill += len(neighbours) * (len(neighbours) - 1) // 2
        if fill > _MOST_FILL:
            raise InputError(
                f"{problem.system.name}: its corridors are meshed too densely for the limit of "
                f"{_MOST_FILL:,} operations per factorisation; drop candidates between distant buses"
            )
    rows = [sorted(neighbours) for neighbours in later]
    entry = {pair: at for at, pair in enumerate((bus, row) for bus in range(buses) for row in rows[bus])}
    return Factor(
        column_start=_indices(np.cumsum([0, *map(len, rows)])),
        row=_indices([row for _, row in entry]),
        column=_indices([bus for bus, _ in entry]),
        fill_target=_indices([entry[pair] for column in rows for pair in combinations(column, 2)]),
        entry_of=_indices([entry[pair] for pair in ends]),
        weight=np.zeros(len(ends)),
        multiplier=np.zeros(len(entry)),
        inverse_pivot=np.zeros(buses),
        island=_indices(np.arange(buses)),
    )


def _tableau(grid: Grid, outage_count: int) -> Tableau:
    buses = grid.load.shape[1]
    variables = buses + len(grid.start) + 1
    capacity = grid.generation[NORMAL]
    share = (grid.load.sum(axis=1) / capacity.sum(axis=1).clip(min=1e-9)).clip(0, 1)
    return Tableau(
        dispatch=np.repeat((capacity * share[:, None])[:, None], outage_count + 1, axis=1),
        value=np.zeros(variables),
        breakpoints=np.zeros((variables, 5)),
        slope=np.zeros((variables, 4)),
        segment_count=_integers(variables),
        position=_integers(variables),
        nonbasic=_integers(buses),
        basic=_integers(buses),
        rows=np.zeros((buses, buses)),
        price=np.zeros(buses),
        pivot_row=np.zeros(buses),
        heap_step=np.zeros(buses),
        heap_column=_integers(buses),
    )


def _indices(values: Ints | list[int]) -> Indices:
    return np.array(values, dtype=np.uint32)


def _integers(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)
