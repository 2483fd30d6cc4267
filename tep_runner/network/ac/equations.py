"""The equations of one AC operating state, as blocks of a program. Several states may share a program."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tep_runner.network.ac.branches import Ends
from tep_runner.network.ac.conditions import Conditions, OperatingPoint, live_islands
from tep_runner.network.ac.network import Network
from tep_runner.network.ac.program import Program, Solution
from tep_runner.problem.arrays import Floats, Ints, Phasors
from tep_runner.problem.graph import islands

# Of a p.u. that is shed, where a p.u. of the dearest output or investment costs about 1.
SHEDDING_COST = 1e3
# A MVAr from nowhere, over a MW shed. It gives a state an operating point where shedding alone would not.
_SLACK_FACTOR = 10.0
_UNLIMITED = 1e4  # p.u.; a wider bound only misleads the barrier
_LEAST_VOLTAGE_PU = 0.01
_GRACE_PU = 1e-6  # a dispatch that just meets the load must leave the barrier some room
# A corridor without circuits has no limits. This lets the first small fraction of one be overloaded too.
_UNBUILT_EXCESS = 0.02


class NewCircuits(NamedTuple):
    """Circuits that a program may build in fractions."""

    corridors: Ints
    columns: Ints


class StateModel:
    """Each bus's rows add up what leaves it."""

    def __init__(
        self,
        program: Program,
        network: Network,
        conditions: Conditions,
        name: Hashable = 0,
        output_cost: Floats | float = 0.0,
        new: NewCircuits | None = None,
    ) -> None:
        """`output_cost` is that of a p.u. of any generator, or of each of the fleet's offers."""
        problem = self._problem = network.problem
        self._program, self._network, self.conditions, self._name = program, network, conditions, name
        self._circuits = network.merged(conditions.circuits)
        self._new_column = np.full(problem.corridor_count, -1)
        if new is not None:
            self._new_column[new.corridors] = new.columns
        self._joining = (self._circuits > 0) | (self._new_column >= 0)
        self.island, self.is_live = live_islands(problem, conditions, self._joining)
        self._live = np.flatnonzero(self.is_live)
        self._place = np.cumsum(self.is_live) - 1  # of a live bus among them
        self._supplies: list[tuple[Ints, Ints, Floats]] = []  # of MW: buses, columns and coefficients
        self._add_buses()
        self._add_branches()
        self._add_links()
        self._add_shedding()
        self._add_generation(output_cost)

    def point(self, solution: Solution) -> OperatingPoint:
        x, problem = solution.x, self._problem
        voltage_pu, shed_share = np.zeros(problem.bus_count, dtype=complex), 1.0 * ~self.is_live
        voltage_pu[self._live] = x[self._voltage] * np.exp(1j * x[self._angle])
        shed_share[self._loaded] = x[self._shed] / self._shed_size
        per_link_mw = np.zeros(problem.corridor_count)
        per_link_mw[self._links] = (
            x[self._link_flow] * self._network.base_mva / self._circuits[self._links].clip(min=1)
        )
        return OperatingPoint(
            voltage_pu,
            shed_share.clip(0, 1),
            per_link_mw[self._network.first_twin] * self.conditions.circuits,
        )

    def prices(self, solution: Solution) -> Phasors:
        """What one more p.u. of MW, and of MVAr, at each bus would add to the cost."""
        net_mw = self.conditions.load_mw - self.conditions.least_mw
        price = SHEDDING_COST * np.sign(net_mw).astype(complex)
        price[self._live] = solution.duals[self._balance[0]] + 1j * solution.duals[self._balance[1]]
        return price

    def limit_prices(self, solution: Solution) -> Floats:
        """By corridor: what its rating and its angle limits add to the cost, for a share of their size."""
        price = np.zeros(self._problem.corridor_count)
        for corridors, rows in self._limits:
            np.add.at(price, corridors, np.abs(solution.duals[rows]))
        return price[self._network.first_twin]

    def _add_buses(self) -> None:
        given, live, base_mva = self.conditions, self._live, self._network.base_mva
        is_reference = np.isin(np.arange(len(live)), np.unique(self.island[live], return_index=True)[1])
        reach_rad = np.where(is_reference, 0.0, np.inf)
        self._angle = self._columns("angle", live, -reach_rad, reach_rad)
        low_pu, high_pu = given.buses.v_min_pu[live].clip(min=_LEAST_VOLTAGE_PU), given.buses.v_max_pu[live]
        self._voltage = self._columns("voltage", live, low_pu, high_pu, first=1.0)
        taken = np.array([given.least_mw - given.load_mw, -given.buses.load_mvar])[:, live] / base_mva
        self._balance = np.array([self._program.add_rows(len(live), each, each) for each in taken])
        # A shunt is an end whose far bus has no part in it.
        shunt = (given.buses.shunt_mw - 1j * given.buses.shunt_mvar).astype(complex) / base_mva
        buses = live[shunt[live] != 0]
        ones, none = np.ones(len(buses)), np.full(len(buses), -1)
        self._add_ends(
            np.array([buses, buses]),
            shunt[buses],
            np.zeros(len(buses), dtype=complex),
            ones,
            none,
            none,
            ones,
        )

    def _add_branches(self) -> None:
        network, program, given = self._network, self._program, self.conditions
        lines = np.flatnonzero(self._joining & ~self._problem.is_link & self.is_live[network.bus[0]])
        is_unbuilt = self._circuits[lines] == 0
        is_rated = (network.is_watched[0, lines] | is_unbuilt) & np.isfinite(given.rating_mva[lines])
        rated, weight = lines[is_rated], (network.base_mva / given.rating_mva[lines]) ** 2
        self._limits = []
        for end in (0, 1):
            limit_row = np.full(len(lines), -1)
            limit_row[is_rated] = program.add_rows(
                len(rated), -np.inf, _UNBUILT_EXCESS * is_unbuilt[is_rated]
            )
            self._limits.append((rated, limit_row[is_rated]))
            self._add_ends(
                network.bus[[end, 1 - end]][:, lines],
                network.own[end, lines],
                network.mutual[end, lines],
                self._circuits[lines].astype(float),
                self._new_column[lines],
                limit_row,
                weight,
            )
        bounded = lines[network.is_watched[1, lines] & ~is_unbuilt]
        rows = program.add_rows(len(bounded), *network.angle_range_rad[:, bounded])
        self._limits.append((bounded, rows))
        for buses, sign in zip(network.bus[:, bounded], (1, -1), strict=True):
            program.add_terms(rows, self._angle[self._place[buses]], sign)

    def _add_ends(
        self,
        buses: Ints,
        own: Phasors,
        mutual: Phasors,
        circuits: Floats,
        new: Ints,
        limit_row: Ints,
        weight: Floats,
    ) -> None:
        indices = self._place[buses]
        columns = np.vstack([self._angle[indices], self._voltage[indices]])
        self._program.add_ends(
            Ends(own, mutual, columns, self._balance[:, indices[0]], circuits, new, limit_row, weight)
        )

    def _add_links(self) -> None:
        problem, program = self._problem, self._program
        self._links = links = np.flatnonzero(self._joining & problem.is_link)
        low, high = (mw[links] / self._network.base_mva for mw in problem.limits(self.conditions.state))
        circuits, is_chosen = self._circuits[links], self._new_column[links] >= 0
        self._link_flow = self._columns(
            "link", links, *np.where(is_chosen, [[-np.inf], [np.inf]], [low * circuits, high * circuits])
        )
        for buses, sign in zip(self._network.bus[:, links], (1, -1), strict=True):
            self._feed(0, buses, self._link_flow, -sign)
        for sign, most in ((1, high), (-1, -low)) if is_chosen.any() else ():
            rows = program.add_rows(int(is_chosen.sum()), -np.inf, (most * circuits)[is_chosen])
            program.add_terms(rows, self._link_flow[is_chosen], sign)
            program.add_terms(rows, self._new_column[links[is_chosen]], -most[is_chosen])

    def _add_shedding(self) -> None:
        given, live, base_mva = self.conditions, self._live, self._network.base_mva
        load = np.array([given.load_mw, given.buses.load_mvar]) / base_mva
        self._loaded = loaded = live[load[:, live].any(axis=0)]
        self._shed_size = np.abs(load[:, loaded]).max(axis=0)
        self._shed = self._columns("shed", loaded, 0.0, self._shed_size, SHEDDING_COST)
        for balance, part in enumerate(load):
            self._feed(balance, loaded, self._shed, part[loaded] / self._shed_size)
        fixed = live[given.least_mw[live] != 0]
        least = given.least_mw[fixed] / base_mva
        self._supply(0, "cut back", fixed, 0.0, np.abs(least), SHEDDING_COST, -np.sign(least))
        for sign in (1, -1):
            self._supply(1, ("slack", sign), live, 0.0, np.inf, _SLACK_FACTOR * SHEDDING_COST, sign)

    def _add_generation(self, output_cost: Floats | float) -> None:
        given, live, base_mva = self.conditions, self._live, self._network.base_mva
        fleet = given.fleet
        if isinstance(output_cost, float):
            buses = live[given.room_mw[live] > 0]
            self._supply(0, "output", buses, 0.0, given.room_mw[buses] / base_mva, output_cost)
        else:
            offered = fleet.offered_mw(fleet.ranges(np.array([given.state.period])))[0] / base_mva
            bus = fleet.bus[fleet.offers.generator]
            offers = np.flatnonzero((offered > 0) & self.is_live[bus])
            columns = self._columns("offer", offers, 0.0, offered[offers], output_cost[offers])
            self._feed(0, bus[offers], columns, 1.0)
        low, high = np.array([given.min_mvar, given.max_mvar]) / base_mva
        buses = live[(low[live] != 0) | (high[live] != 0)]
        self._supply(1, "reactive", buses, low[buses].clip(min=-_UNLIMITED), high[buses].clip(max=_UNLIMITED))
        self.compensated = live[given.shunt_limit_mvar[live] > 0]
        most = (given.shunt_limit_mvar[self.compensated] / base_mva).clip(max=_UNLIMITED)
        self.shunt_output = self._supply(1, "shunt", self.compensated, 0.0, most)
        if given.loss_room_mw.any():
            # At a higher cost, so that the dispatch is used up first.
            self._add_loss_cover(2 * float(np.max(output_cost, initial=0.0)))

    def _add_loss_cover(self, cost: float) -> None:
        """In each part of the grid, output above the fixed dispatch is at most the losses."""
        given, live, base_mva, program = self.conditions, self._live, self._network.base_mva, self._program
        buses = live[given.loss_room_mw[live] > 0]
        # That is so if the dispatch alone meets the load that is served.
        grid = islands(self._problem.system, self._joining)
        grids = np.unique(grid[buses])
        needed = np.bincount(grid, (given.load_mw - given.least_mw) * self.is_live)[grids] / base_mva
        rows = program.add_rows(len(grids), needed - _GRACE_PU, np.inf)
        for at, columns, coefficients in self._supplies:
            inside = np.isin(grid[at], grids)
            program.add_terms(
                rows[np.searchsorted(grids, grid[at[inside]])], columns[inside], coefficients[inside]
            )
        self._supply(0, "loss cover", buses, 0.0, given.loss_room_mw[buses] / base_mva, cost)

    def _columns(
        self,
        kind: Hashable,
        subjects: Ints,
        low: ArrayLike,
        high: ArrayLike,
        cost: ArrayLike = 0.0,
        first: float = 0.0,
    ) -> Ints:
        return self._program.add_columns((self._name, kind), subjects, low, high, cost, first)

    def _supply(
        self,
        balance: int,
        kind: Hashable,
        buses: Ints,
        low: ArrayLike,
        high: ArrayLike,
        cost: float = 0.0,
        sign: ArrayLike = 1.0,
    ) -> Ints:
        """Columns that give these buses MW (`balance` 0) or MVAr (1)."""
        columns = self._columns(kind, buses, low, high, cost)
        self._feed(balance, buses, columns, sign)
        return columns

    def _feed(self, balance: int, buses: Ints, columns: Ints, coefficients: ArrayLike) -> None:
        given = np.full(len(buses), coefficients, dtype=float)
        self._program.add_terms(self._balance[balance, self._place[buses]], columns, -given)
        if balance == 0:
            self._supplies.append((buses, columns, given))
