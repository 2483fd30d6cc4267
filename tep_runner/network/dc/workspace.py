"""Lays a problem out in the arrays that the kernels work on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from tep_runner.network.analysis import Measure
from tep_runner.network.dc.events import events_of
from tep_runner.network.dc.kernels.data import (
    CERTIFICATE,
    CLEARING,
    EMERGENCY,
    LANES,
    MAX_MOVED,
    METER,
    NO_SLOT,
    NORMAL,
    SIZE,
    BasePlan,
    Certificates,
    Dispatches,
    Flow,
    Grid,
    Market,
    Memory,
    Multipliers,
    Simplex,
    Sites,
    Units,
    Workspace,
)
from tep_runner.network.dc.pattern import elimination_rank, empty_factor, indices
from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT
from tep_runner.problem.fleet import Ranges
from tep_runner.problem.flow_limits import FlowLimits, shifter_swing_mw
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

_MOST_SPARE_GENERATION = 1e-3  # of the load: with more, an overload says little about shedding
_LEAST_REACTANCE_SHARE = 1e-6  # of their sum: below it, rounding could pass a corridor off as a bridge
_MOST_PTDFS = 20_000_000  # numbers in a dense bus x corridor table, 160 MB
_MOST_INTACT_PTDFS = 50_000
_MOST_CUTS = 1_000  # in one clearing; past it, only the estimates of sensitivity suffer
_MOST_ROWS = 1_500  # limits that bind in one state; HiGHS takes over from there
_MOST_DISPATCHED = 20_000_000  # numbers in the outages' own dispatches, 160 MB
_CERTIFICATES_PER_CORRIDOR, _MOST_CERTIFICATES = 4, 2_000  # each plan reads all their forecasts
_MOST_SLOPES = 20_000_000  # 80 MB
_BINDING_KEPT = 24
_WATCHED_MULTIPLES = 96
_MOST_MULTIPLIERS = 300  # a longer certificate seldom holds for another plan


def build_workspace(
    problem: Problem, periods: int, poll: Callable[[], None], measure: Measure = "overload"
) -> Workspace:
    """With room for so many periods, which `load_periods` must fill.

    Long kernels call `poll`, which the caller must keep alive as long as the workspace.
    """
    grid = _grid(problem, periods, measure)
    factor, sites, units = empty_factor(problem, grid), _sites(problem, grid), _units(problem, grid)
    grid = grid._replace(solve_work=3 * (len(factor.row) + problem.bus_count + problem.corridor_count))
    simplex = _simplex(
        np.append(np.arange(len(sites.start)).repeat(2), np.arange(len(sites.bus))), len(sites.bus)
    )
    market = _market(problem, grid, units)
    buses = problem.bus_count
    corridors = problem.corridor_count
    rows = max(len(simplex.rows), len(market.lp.rows))
    outages = np.flatnonzero(problem.contingencies.can_fail)
    # Without outages a sparse solve is so cheap that the dense table pays only on small networks.
    most_ptdfs = _MOST_PTDFS if len(outages) > 0 else _MOST_INTACT_PTDFS
    dense_buses = buses if grid.by_power_flow and buses * corridors <= most_ptdfs else 0
    base_buses = dense_buses if periods * buses * corridors <= _MOST_PTDFS else 0
    return Workspace(
        grid=grid,
        factor=factor,
        flow=Flow(
            angle=np.zeros(buses),
            island_load=np.zeros(buses),
            island_generation=np.zeros(buses),
            across=np.zeros(corridors),
            link_mw=np.zeros(len(grid.links)),
            offset=np.zeros(corridors),
            overload=np.zeros(corridors),
            bearable=np.zeros(corridors),
            scale=np.zeros(corridors),
            ptdf=np.zeros(corridors),
            transfer_mw=np.zeros(corridors),
            ptdfs=np.zeros((dense_buses, corridors)),
            moved=_integers(MAX_MOVED),
            island=np.zeros(buses, dtype=np.uint32),
            update_ptdf=np.zeros((2 * MAX_MOVED, corridors)),
            update_gain=np.zeros(2 * MAX_MOVED),
            rounding=np.zeros(1),
            price=np.zeros(buses),
            limit_price=np.zeros(corridors),
            inverse=np.zeros(len(factor.row)),
            sensitivity=np.zeros((2, corridors)),
            margin=np.zeros(corridors),
            lanes=np.zeros((buses, LANES)),
            lane_transfer=np.zeros(LANES),
            survives=np.zeros(corridors, dtype=bool),
            left=_integers(corridors),
            seconds=_integers(corridors),
        ),
        sites=sites,
        units=units,
        simplex=simplex,
        market=market,
        multipliers=Multipliers(_integers(1), _integers(rows), np.zeros(rows)),
        certificates=_certificates(periods, corridors, len(simplex.rows)),
        dispatches=_dispatches(problem, grid, sites),
        meter=np.array([(0, 0, id(poll), 0, 0, 0, 0)], dtype=METER),
        memory=Memory(
            outage_order=np.tile(outages, (periods, 1)),
            watched=_integers(periods),
            multiples=np.full((periods, _WATCHED_MULTIPLES), NONE),
            fatal_outage=np.tile(
                np.where(problem.contingencies.can_fail, np.arange(corridors), INTACT), (periods, 1)
            ),
            critical_outage=np.full((periods, corridors), NONE),
            fatal_period=np.full(corridors, periods - 1),
            circuits=problem.options.circuits(problem.empty_plan()),
            thorough=np.zeros(periods, dtype=bool),
            violation=np.zeros(periods),
            overload=np.zeros((periods, corridors)),
            worst_outage=_integers(periods),
            worst_mw=np.zeros(periods),
        ),
        base=BasePlan(
            circuits=np.full((periods, corridors), -1),
            thorough=np.zeros(periods, dtype=bool),
            violation=np.zeros(periods),
            overload=np.zeros((periods, corridors)),
            worst_outage=_integers(periods),
            updates_left=_integers(periods),
            drift=np.zeros(periods),
            deficit=np.zeros(periods),
            across=np.zeros((periods, corridors)),
            island=np.zeros((periods, buses), dtype=np.uint32),
            is_idle=np.zeros((periods, buses), dtype=bool),
            own_ptdf=np.zeros((periods, corridors)),
            ptdfs=np.zeros((periods, base_buses, corridors)),
        ),
    )


def load_periods(problem: Problem, work: Workspace, slots: Ints, periods: Ints) -> None:
    """Put these of the problem's periods in those slots of the workspace."""
    grid = work.grid
    grid.stage_of[slots] = problem.stage_of[periods]
    load_injections(problem, work, slots, periods)
    for kind in (NORMAL, EMERGENCY) if len(grid.hourly) > 0 else ():
        limits = _centre_and_half_width(problem, problem.ratings.of_periods(periods, kind == EMERGENCY))
        grid.hourly_limits[slots, :, kind] = np.swapaxes(limits, 0, 1)[:, :, grid.hourly]
    work.memory.watched[slots], work.dispatches.slot[slots, :INTACT] = 0, NO_SLOT
    # At first every generator runs at the same share of its capacity.
    capacity = grid.generation[NORMAL, slots][:, work.sites.bus[: work.sites.generators]]
    share = (grid.load[slots].sum(axis=1) / capacity.sum(axis=1).clip(min=1e-9)).clip(0, 1)
    work.dispatches.generation[slots, : work.sites.generators] = capacity * share[:, None]


def load_injections(problem: Problem, work: Workspace, slots: Ints, periods: Ints) -> None:
    """The part of that which a plan's plants change."""
    grid, units, order, unit_mw = work.grid, work.units, np.argsort(work.grid.rank), problem.unit_mw
    fleet, (load_mw, intact_mw, outage_mw) = problem.fleet, problem.injections.in_periods(periods)
    if (is_left_out := left_out_when_intact(problem)).any():
        intact_mw = np.minimum(fleet.by_bus(fleet.ranges(periods).intact_mw * ~is_left_out), intact_mw)
    grid.load[slots] = load_mw[:, order] / unit_mw
    grid.generation[NORMAL, slots] = intact_mw[:, order] / unit_mw
    grid.generation[EMERGENCY, slots] = outage_mw[:, order] / unit_mw
    if len(units.bus) > 0:
        ranges = fleet.ranges(periods)
        units.least[slots], units.reach[slots] = ranges.least_mw / unit_mw, ranges.reach_mw / unit_mw
        units.outage_room[slots] = ranges.outage_mw / unit_mw
        units.free_room[slots] = ranges.free_mw / unit_mw
        units.can_fail[slots] = fleet.can_fail(periods)
        offered_mw = _offered_by_zone(problem, ranges, work.market.zones)
        offered_mw.reshape(len(slots), -1, work.market.zones)[:, fleet.store_offers] = 0.0
        work.market.offered[slots] = offered_mw / unit_mw
    grid.events.applies[slots], work.memory.multiples[slots] = problem.contingencies.applies(periods), NONE
    work.base.circuits[slots], work.base.updates_left[slots] = -1, 0


def left_out_when_intact(problem: Problem) -> Bools:
    """By unit. An intact state that the kernels fail without these may still be served with them.

    One hour cannot tell what a store may do. And a dispatch that loses load would survive no outage.
    """
    is_left_out = np.zeros(len(problem.fleet), dtype=bool)
    is_left_out[problem.fleet.stores], is_left_out[problem.fleet.lost_load] = True, problem.mode.secure
    return is_left_out


def _centre_and_half_width(problem: Problem, limits: FlowLimits) -> Floats:
    """As in `Grid`."""
    low_mw, high_mw = limits
    reactance = 1 / np.where(problem.is_link, problem.unit_mw, problem.susceptance)
    return np.array(
        [problem.shift_rad + (high_mw + low_mw) / 2 * reactance, (high_mw - low_mw) / 2 * np.abs(reactance)]
    )


def _offered_by_zone(problem: Problem, ranges: Ranges, zones: int) -> Floats:
    if zones == 1:
        return problem.fleet.offered_mw(ranges)
    corners_mw = np.sort([ranges.reach_mw, ranges.outage_mw - ranges.reach_mw], axis=0).clip(min=0)
    tops_mw = [*np.minimum(corners_mw, ranges.intact_mw), ranges.intact_mw]
    below_mw = np.stack([problem.fleet.offered_mw(ranges._replace(intact_mw=top)) for top in tops_mw], axis=2)
    return np.diff(below_mw, axis=2, prepend=0.0).reshape(len(below_mw), -1)


@contextmanager
def replaced_injections(
    problem: Problem, work: Workspace, slot: int, injections: Injections | None
) -> Iterator[None]:
    """For the time of the block, these hold in that slot's period, but for generators' outages."""
    tables = work.grid.load[slot], work.grid.generation[:, slot]
    usual = [table.copy() for table in tables]
    for table, mw in zip(tables, injections or (), strict=False):
        table[..., work.grid.rank] = mw / problem.unit_mw
    try:
        yield
    finally:
        for table, before in zip(tables, usual, strict=True):
            table[:] = before


def _grid(problem: Problem, periods: int, measure: Measure) -> Grid:
    rank, mode, is_link = elimination_rank(problem), problem.mode, problem.is_link
    table, tolerance_mw = problem.injections, problem.tolerance_mw / problem.unit_mw
    spare_mw = (table.intact_generation_mw.sum(axis=1) - table.load_mw.sum(axis=1)).max().clip(min=0)
    most_load_mw = max(
        np.abs(table.load_mw[run]).sum(axis=1).max() for run in problem.timetable.runs(len(rank))
    )
    spare_mw, most_load_mw = spare_mw / problem.unit_mw, most_load_mw / problem.unit_mw
    reactance = 1 / np.where(is_link, problem.unit_mw, problem.susceptance)
    by_power_flow = (
        not (measure != "overload" or is_link.any() or mode.generator_outages or mode.limits_redispatch)
        and not (problem.has_plants or problem.has_storage)
        and np.array_equal(table.intact_generation_mw, table.outage_generation_mw)
        and spare_mw <= _MOST_SPARE_GENERATION * most_load_mw
        and reactance.min() > _LEAST_REACTANCE_SHARE * np.abs(reactance).sum()
    )
    is_vast = not by_power_flow and problem.has_many_states(periods)
    widest = FlowLimits(*np.swapaxes([problem.normal, problem.emergency], 0, 1))
    centre, half_width = map(np.ascontiguousarray, _centre_and_half_width(problem, widest))
    options, links, hourly = problem.options, problem.controlled, problem.ratings.hourly
    swing = shifter_swing_mw(problem.system.corridors) / problem.unit_mw
    return Grid(
        rank=rank,
        start=indices(rank[problem.from_bus]),
        end=indices(rank[problem.to_bus]),
        existing=problem.existing.copy(),
        only_adds=options.only_adds,
        has_circuit=options.has_circuit,
        replacing=options.replacing.copy(),
        takes_out=options.takes_out.copy(),
        retired=problem.existing - options.existing,
        events=events_of(problem, rank, periods, tries_all=measure == "every state"),
        can_fail=problem.contingencies.can_fail.copy(),
        susceptance=problem.susceptance / problem.unit_mw,
        shift=problem.shift_rad,
        shifted=np.flatnonzero(problem.shift_rad).copy(),
        links=links,
        first_shifter=int(is_link.sum()),
        link_centre=np.ascontiguousarray((centre * is_link)[:, links]),
        link_half_width=np.ascontiguousarray(np.where(is_link, half_width, swing)[:, links]),
        shifter_range=np.ascontiguousarray(problem.shifter_range_rad[:, links]),
        corridors=np.arange(problem.corridor_count),
        emphasis=(problem.scaled.per_mw / np.median(problem.scaled.per_mw)).clip(0.2, 10),
        centre=centre,
        half_width=half_width,
        hourly=hourly.copy(),
        hourly_link=np.where(is_link, is_link.cumsum() - 1, NONE)[hourly],
        hourly_limits=np.zeros((periods, 2, 2, len(hourly))),
        load=np.zeros((periods + 2, problem.bus_count)),
        generation=np.zeros((2, periods + 2, problem.bus_count)),
        stage_of=_integers(periods),
        is_scopf=mode.limits_redispatch,
        tolerance_mw=tolerance_mw,
        by_power_flow=bool(by_power_flow),
        # With positive reactances, moving 1 MW between buses changes no flow by more than 1 MW.
        doubt_mw=2 * float(spare_mw + tolerance_mw),
        # More than all the outages of a plan that serves its intact states can shed.
        intact_penalty_mw=float(most_load_mw * periods * (problem.states_per_period - 1))
        * (is_vast and measure != "every state"),
        solve_work=0,
    )


def _sites(problem: Problem, grid: Grid) -> Sites:
    order = np.argsort(grid.rank)
    generates, loaded = problem.injections.has_generation[order], problem.injections.has_load[order]
    buses = np.concatenate(
        [np.flatnonzero(generates), grid.end[grid.links], np.flatnonzero(loaded & ~generates)]
    )
    count = int(generates.sum())
    most_mw = np.maximum(
        problem.injections.intact_generation_mw.max(axis=0),
        problem.injections.outage_generation_mw.max(axis=0),
    )
    usual_mw = float(most_mw.sum() / problem.unit_mw / max(count, 1)) or 1.0
    return Sites(indices(buses), np.zeros(count + len(grid.links)), count, usual_mw)


def _units(problem: Problem, grid: Grid) -> Units:
    mode = problem.mode
    can_fail_alone = mode.generator_outages or problem.contingencies.lists_generators
    count = len(problem.fleet) * (mode.counts_operation or mode.limits_redispatch or can_fail_alone)
    least, outage_room, free_room, reach = (np.zeros((len(grid.stage_of), count)) for _ in range(4))
    bus, can_fail = indices(grid.rank[problem.fleet.bus[:count]]), np.zeros(least.shape, dtype=bool)
    outage = problem.contingencies.of_generator.copy()
    return Units(bus, least, outage_room, free_room, reach, can_fail, outage, _integers(problem.bus_count))


def _market(problem: Problem, grid: Grid, units: Units) -> Market:
    offers, count, links = problem.fleet.offers, len(units.bus), len(grid.links)
    can_move = grid.is_scopf and bool(problem.mode.max_redispatch or problem.mode.value_of_lost_load)
    zones, offer_count = 3 if can_move else 1, len(offers.generator) * (count > 0)
    offer_site = (zones * offers.generator[:offer_count, None] + np.arange(zones)).ravel()
    sites = zones * count + links + 1
    site = np.concatenate([offer_site, zones * count + np.arange(links).repeat(2), [sites - 1]])
    cuts = min(_MOST_CUTS, _MOST_SLOPES // problem.corridor_count) * grid.is_scopf
    return Market(
        lp=_simplex(site, sites),
        zones=zones,
        bus=indices(np.append(units.bus.repeat(zones), grid.end[grid.links])),
        offer_price=(offers.cost_per_mwh[:offer_count] / problem.fleet.dearest_per_mwh).repeat(zones),
        offered=np.zeros((len(grid.stage_of), len(offer_site))),
        output=np.zeros(sites),
        unit_output=np.zeros(count),
        angle=np.zeros(problem.bus_count),
        clearing=np.zeros(1, dtype=CLEARING),
        cut_outage=_integers(cuts),
        cut_price=np.zeros((cuts, problem.bus_count)),
        cut_limit=np.zeros((cuts, problem.corridor_count)),
        binding=np.full(_BINDING_KEPT, NONE),
        cut_sensitivity=np.zeros((cuts, 2, problem.corridor_count)),
    )


def _simplex(site: Ints, site_count: int) -> Simplex:
    """For columns at these sites, and a slack."""
    site = np.append(site, 0)
    columns, rows = len(site), min(site_count + 1, _MOST_ROWS)
    return Simplex(
        size=np.zeros(1, dtype=SIZE),
        site=indices(site),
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


def _certificates(periods: int, corridors: int, rows: int) -> Certificates:
    count = min(_CERTIFICATES_PER_CORRIDOR * corridors, _MOST_CERTIFICATES, _MOST_SLOPES // corridors)
    shape = count, min(rows, _MOST_MULTIPLIERS)
    return Certificates(
        header=np.zeros(count, dtype=CERTIFICATE),
        subject=np.zeros(shape, dtype=np.int64),
        value=np.zeros(shape),
        slope=np.zeros((count, corridors), dtype=np.float32),
        circuits=np.zeros((periods, corridors), dtype=np.int64),
        written=_integers(1),
    )


def _dispatches(problem: Problem, grid: Grid, sites: Sites) -> Dispatches:
    periods, movable = len(grid.load), len(sites.start)
    slots = (
        periods
        + 1
        + min(periods * problem.contingencies.most_in_a_period, _MOST_DISPATCHED // max(movable, 1))
    )
    slot = np.full((periods, len(problem.contingencies)), NO_SLOT)
    slot[:, INTACT] = np.arange(periods)
    return Dispatches(
        np.zeros((slots, movable)), slot, owner=np.full((slots, 2), NO_SLOT), given=_integers(1)
    )


def _integers(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)
