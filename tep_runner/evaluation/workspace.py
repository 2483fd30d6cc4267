"""Lays a problem out in the arrays that the kernels work on."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from tep_runner.evaluation.kernels.data import (
    LANES,
    MAX_MOVED,
    METER,
    NO_SLOT,
    NORMAL,
    PROOF,
    SIZE,
    Anchor,
    Dispatches,
    Factor,
    Flow,
    Grid,
    Indices,
    Memory,
    Multipliers,
    Proofs,
    Simplex,
    Sites,
    Workspace,
)
from tep_runner.evaluation.kernels.jit import address_of
from tep_runner.evaluation.kernels.pinning import pinned
from tep_runner.evaluation.kernels.redispatch import redispatch
from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.graph import links
from tep_runner.problem.problem import INTACT, Problem

_MOST_SPARE_GENERATION = 1e-3  # of the load: with more, an overload says little about shedding
_LEAST_REACTANCE_SHARE = 1e-6  # of their sum: below it, rounding could pass a corridor off as a bridge
_MOST_RESPONSES = 20_000_000  # numbers in a dense bus x corridor table, 160 MB
_MOST_INTACT_RESPONSES = 50_000
_MOST_FILL = 20_000_000
_MOST_ROWS = 1_500  # limits that bind in one state; HiGHS takes over from there
_MOST_DISPATCHED = 20_000_000  # numbers in the outages' own dispatches, 160 MB
_PROOFS_PER_CORRIDOR, _MOST_PROOFS = 4, 2_000  # each plan reads all their forecasts
_MOST_SLOPES = 20_000_000  # 80 MB
_MOST_MULTIPLIERS = 300  # a longer proof seldom holds for another plan
_MANY_BUS_STATES = 50_000  # from here on, the shedding of every outage takes too long to be worth knowing


def build_workspace(problem: Problem, poll: Callable[[], None], shedding_only: bool = False) -> Workspace:
    """Long kernels call `poll`, which the caller must keep alive as long as the workspace.

    With `shedding_only`, violations are exact shedding even where a power flow would do.
    """
    grid = _grid(problem, _elimination_rank(problem), shedding_only)
    factor, sites = _factor(problem, grid), _sites(grid)
    grid = grid._replace(solve_work=3 * (len(factor.row) + problem.bus_count + problem.corridor_count))
    simplex = _simplex(sites)
    periods, buses = grid.load.shape
    corridors = problem.corridor_count
    outages = np.flatnonzero(problem.can_fail)
    # Without outages a sparse solve is so cheap that the dense table pays only on small networks.
    most_responses = _MOST_RESPONSES if len(outages) > 0 else _MOST_INTACT_RESPONSES
    dense_buses = buses if grid.by_power_flow and buses * corridors <= most_responses else 0
    anchored_buses = dense_buses if periods * buses * corridors <= _MOST_RESPONSES else 0
    return Workspace(
        grid=grid,
        factor=factor,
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
            price=np.zeros(buses),
            inverse=np.zeros(len(factor.row)),
            relief=np.zeros((2, corridors)),
            margin=np.zeros(corridors),
            lanes=np.zeros((buses, LANES)),
            lane_transfer=np.zeros(LANES),
            survives=np.zeros(corridors, dtype=bool),
        ),
        sites=sites,
        simplex=simplex,
        multipliers=Multipliers(_integers(1), _integers(len(simplex.rows)), np.zeros(len(simplex.rows))),
        proofs=_proofs(periods, corridors, len(simplex.rows)),
        dispatches=_dispatches(grid, sites, len(outages)),
        meter=np.array([(0, 0, id(poll), 0)], dtype=METER),
        memory=Memory(
            outage_order=np.tile(outages, (periods, 1)),
            watched=_integers(periods),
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


def link_kernels(work: Workspace) -> None:
    """Call before any kernel runs on the workspace."""
    work.meter["redispatch"] = address_of(redispatch, pinned(work), 0, work.memory.circuits[0], 0, 0.0, False)


def _elimination_rank(problem: Problem) -> Ints:
    """Each bus's place in a minimum-degree order, which keeps the factor sparse."""
    graph = links(problem.system)
    pattern = csc_array(laplacian(graph + graph.T) + eye_array(problem.bus_count))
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
    is_vast = not by_power_flow and problem.bus_states > _MANY_BUS_STATES
    low_mw, high_mw = np.swapaxes([problem.intact_limits, problem.outage_limits], 0, 1)
    return Grid(
        rank=rank,
        start=_indices(rank[problem.from_bus]),
        end=_indices(rank[problem.to_bus]),
        existing=problem.existing.copy(),
        susceptance=problem.susceptance / problem.unit_mw,
        shift=problem.shift_rad,
        shifters=np.flatnonzero(problem.shift_rad).copy(),
        corridors=np.arange(problem.corridor_count),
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
        # More than all the outages of a plan that serves its intact states can shed.
        intact_penalty_mw=float(np.abs(load).sum() * problem.can_fail.sum()) * is_vast,
        solve_work=0,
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


def _sites(grid: Grid) -> Sites:
    generates, loaded = grid.generation.any(axis=(0, 1)), grid.load.any(axis=0)
    buses = np.append(np.flatnonzero(generates), np.flatnonzero(loaded & ~generates))
    usual_mw = float(grid.generation.max(axis=(0, 1)).sum() / max(generates.sum(), 1))
    return Sites(bus=_indices(buses), start=np.zeros(generates.sum()), usual_mw=usual_mw)


def _simplex(sites: Sites) -> Simplex:
    site_count = len(sites.bus)
    site = np.concatenate([np.arange(len(sites.start)).repeat(2), np.arange(site_count), [0]])
    columns, rows = len(site), min(site_count + 1, _MOST_ROWS)
    return Simplex(
        size=np.zeros(1, dtype=SIZE),
        site=_indices(site),
        lower=np.zeros(columns),
        upper=np.zeros(columns),
        cost=np.zeros(columns),
        value=np.zeros(columns),
        heading=np.zeros(columns),
        heap_step=np.zeros(columns),
        heap_column=_integers(columns),
        flipped=_integers(columns),
        price=np.zeros(site_count),
        pivot_row=np.zeros(site_count),
        rows=np.zeros((rows, site_count)),
        is_equality=np.zeros(rows, dtype=bool),
        subject=_integers(rows),
        scale=np.zeros(rows),
        multiplier=np.zeros(rows),
        surplus=np.zeros(rows),
        basic=_integers(rows),
        inverse=np.zeros((rows, rows)),
        entering=np.zeros(rows),
    )


def _proofs(periods: int, corridors: int, rows: int) -> Proofs:
    count = min(_PROOFS_PER_CORRIDOR * corridors, _MOST_PROOFS, _MOST_SLOPES // corridors)
    shape = count, min(rows, _MOST_MULTIPLIERS)
    return Proofs(
        header=np.zeros(count, dtype=PROOF),
        subject=np.zeros(shape, dtype=np.int64),
        value=np.zeros(shape),
        slope=np.zeros((count, corridors), dtype=np.float32),
        circuits=np.zeros((periods, corridors), dtype=np.int64),
        written=_integers(1),
    )


def _dispatches(grid: Grid, sites: Sites, outage_count: int) -> Dispatches:
    """At first every generator runs at the same share of its capacity."""
    periods, generators = len(grid.load), len(sites.start)
    capacity = grid.generation[NORMAL][:, sites.bus[:generators]]
    share = (grid.load.sum(axis=1) / capacity.sum(axis=1).clip(min=1e-9)).clip(0, 1)
    slots = periods + 1 + min(periods * outage_count, _MOST_DISPATCHED // max(generators, 1))
    generation, slot = np.zeros((slots, generators)), np.full((periods, len(grid.start) + 1), NO_SLOT)
    generation[:periods], slot[:, INTACT] = capacity * share[:, None], np.arange(periods)
    return Dispatches(generation, slot, owner=np.full((slots, 2), NO_SLOT), given=_integers(1))


def _indices(values: Ints | list[int]) -> Indices:
    return np.array(values, dtype=np.uint32)


def _integers(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)
