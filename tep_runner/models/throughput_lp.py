"""Benders cuts: what one operating state needs of the circuits, with no copy of its network in the model."""

from functools import lru_cache, partial

import numpy as np

from tep_runner.models import blocks
from tep_runner.models.any_plan import depends_on_plants, rules_for_any_plan, with_charging
from tep_runner.models.big_m import LevelFlows, level_flows
from tep_runner.models.effort import Effort
from tep_runner.models.investment import Levels
from tep_runner.models.program import Program, Term
from tep_runner.models.rounding import Need
from tep_runner.models.state_levels import circuits_by_level
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.flow_limits import shifter_swing_mw
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

_AMPLE = 1.05  # of the load. Below it, a need that is met may still be violated once it is rounded
_LOAD_UNIT = 1e-3
_MARGIN = 1e-6  # of a need's terms, for the errors in the duals
_OUTAGES_KEPT = 256
_NO_COLUMN = -1


class ThroughputLp:
    """The largest multiple of a state's load that fractional circuits can serve in the disjunctive model.

    Its duals mark the one bottleneck. The least shedding would add up all of them, and give a weaker cut.
    """

    def __init__(self, problem: Problem, levels: Levels, effort: Effort) -> None:
        self._problem, self._levels = problem, levels
        program = self._program = Program(effort, _LOAD_UNIT)
        program.set_options(presolve="off")
        every, nothing = np.arange(problem.corridor_count), np.zeros(problem.bus_count)
        self._flows = program.add_columns(0.0, np.zeros(len(every)), unit=problem.unit_mw)
        # By corridor and circuits in service. Most counts never come up, and get no column.
        self._column = np.full((len(every), (problem.existing + problem.max_new).max() + 1), _NO_COLUMN)
        self._column[every, problem.existing] = self._flows
        self._served = int(program.add_columns(0.0, _AMPLE, -1.0, _LOAD_UNIT))
        self._swing_mw = shifter_swing_mw(problem.system.corridors)
        slack_mw = np.where(problem.is_link | ~problem.options.has_circuit, np.inf, self._swing_mw)
        self._voltage_law = program.add_rows(
            -slack_mw,
            slack_mw,
            Term(1.0, self._flows),
            *blocks.angle_terms(problem, blocks.add_angles(program, problem), every, -problem.susceptance),
            Term(problem.susceptance * problem.shift_rad, np.full(len(every), self._served)),
        )
        output, self._shed = program.add_columns(0.0, [nothing + np.inf] * 2, unit=problem.unit_mw)
        self._balance = program.add_rows(
            nothing,
            nothing,
            Term(1.0, output),
            Term(1.0, self._shed),
            Term(problem.existing, self._flows, problem.to_bus),
            Term(-problem.existing, self._flows, problem.from_bus),
        )
        self._room = program.add_rows(-np.inf, nothing, Term(1.0, output))
        program.add_rows(-np.inf, [problem.tolerance_mw], Term(1.0, self._shed, np.zeros_like(self._shed)))
        self._injections = Injections(nothing, nothing)
        self._flows_after = lru_cache(_OUTAGES_KEPT)(partial(_flows_after, problem, levels, effort))

    def need(self, state: State, shares: Floats) -> Need | None:
        """None if the `shares` of the levels in the state's stage serve it amply.

        Also if what it leaves of one row depends on other rows, which no need can say.
        """
        problem = self._problem
        if problem.contingencies[state.contingency].depends_on_plan or depends_on_plants(problem, state):
            return None
        # Without hourly ratings, the flows are the same throughout a stage. If no circuit leaves, they
        # are the same in every stage too.
        stage = problem.stage_of[state.period] * (not problem.options.only_adds)
        period = (
            state.period if len(problem.ratings.hourly) else int(np.searchsorted(problem.stage_of, stage))
        )
        by_level = self._flows_after(state._replace(period=period))
        self._set_injections(with_charging(problem, state, rules_for_any_plan(problem, state)[1]))
        self._set_circuits(by_level, shares)
        if not self._program.solve() or -self._program.objective > _AMPLE - _MARGIN:
            return None
        return self._priced(state, by_level)

    def _priced(self, state: State, by_level: LevelFlows) -> Need:
        """The balances and voltage laws, added up at their duals. The angles cancel, for any circuits."""
        problem, corridor, duals = self._problem, self._levels.corridor, self._program.row_duals()
        price, loop_price = (
            duals[self._balance],
            duals[self._voltage_law] * ~problem.is_link * problem.options.has_circuit,
        )
        worth = by_level.circuits * (price[problem.to_bus] - price[problem.from_bus])[corridor]
        worth += loop_price[corridor]
        load_mw, generation_mw = self._injections
        terms = np.concatenate(
            [
                price * load_mw,
                -price.clip(min=0) * generation_mw,
                -loop_price * problem.susceptance * problem.shift_rad - np.abs(loop_price) * self._swing_mw,
                [-problem.tolerance_mw * (price * np.sign(load_mw)).max(initial=0.0)],
            ]
        )
        given = np.maximum(worth * by_level.low_mw, worth * by_level.high_mw)
        return Need(int(problem.stage_of[state.period]), given, terms.sum() - _MARGIN * np.abs(terms).sum())

    def _set_injections(self, injections: Injections) -> None:
        for rows, new_mw, old_mw in zip(
            (self._balance, self._room), injections, self._injections, strict=True
        ):
            for bus in np.flatnonzero(new_mw != old_mw).tolist():
                self._program.set_coefficient(rows[bus], self._served, -new_mw[bus])
        if not np.array_equal(injections.load_mw, self._injections.load_mw):
            self._program.set_bounds(self._shed, 0.0, injections.load_mw.clip(min=0))
        self._injections = injections

    def _set_circuits(self, by_level: LevelFlows, shares: Floats) -> None:
        used = np.flatnonzero((shares > _MARGIN) & self._levels.is_network)
        columns = self._columns(self._levels.corridor[used], by_level.circuits[used])
        indices = np.searchsorted(self._flows, columns)
        ranges_mw = by_level.low_mw[used].clip(max=0), by_level.high_mw[used].clip(min=0)
        self._program.set_bounds(
            self._flows, *(np.bincount(indices, shares[used] * mw, len(self._flows)) for mw in ranges_mw)
        )

    def _columns(self, corridors: Ints, circuits: Ints) -> Ints:
        problem, program = self._problem, self._program
        is_new = self._column[corridors, circuits] == _NO_COLUMN
        for corridor, count in dict.fromkeys(zip(corridors[is_new], circuits[is_new], strict=True)):
            column = self._column[corridor, count] = int(program.add_columns(0.0, 0.0, unit=problem.unit_mw))
            self._flows = np.append(self._flows, column)
            program.set_coefficient(self._voltage_law[corridor], column, 1.0)
            program.set_coefficient(self._balance[problem.to_bus[corridor]], column, count)
            program.set_coefficient(self._balance[problem.from_bus[corridor]], column, -count)
        return self._column[corridors, circuits]


def _flows_after(problem: Problem, levels: Levels, effort: Effort, state: State) -> LevelFlows:
    """Levels that are no part of the network carry nothing."""
    circuits, limits = circuits_by_level(problem, levels, state), rules_for_any_plan(problem, state)[0]
    flows = level_flows(problem, levels.corridor, circuits, state, limits, effort.poll)
    return flows._replace(low_mw=flows.low_mw * levels.is_network, high_mw=flows.high_mw * levels.is_network)
