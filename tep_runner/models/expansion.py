"""The thesis's three linear models with integer circuits. Operating states are added one at a time."""

from typing import Literal, NamedTuple

import numpy as np

from tep_runner.models import blocks, generation, storage
from tep_runner.models.any_plan import circuits_at_most, is_conditional, rules_for_any_plan
from tep_runner.models.big_m import level_flows
from tep_runner.models.effort import Effort
from tep_runner.models.investment import Investment
from tep_runner.models.plants import Plants
from tep_runner.models.program import Program, Term
from tep_runner.models.state_levels import state_levels
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

ModelName = Literal["disjunctive", "hybrid", "transportation"]


class _Rated(NamedTuple):
    """Flow columns, each limited to the rating of as many circuits as `circuits` sums to in its row."""

    flows: blocks.Flows
    circuits: tuple[Term, ...]
    most: Ints  # the highest that sum can be; 0 for a column without a rating


class ExpansionModel:
    """Minimise the objective such that no state in the model sheds more than the tolerance.

    The objective is in the problem's scaled costs. HiGHS sees it in `cost_unit`, with each circuit at no
    more than `most_cost` such units. It starts with no state. New circuits past `exact_up_to`, by stage and
    corridor, ignore the voltage law: that is a relaxation, and a much smaller model.
    """

    def __init__(
        self,
        problem: Problem,
        name: ModelName,
        effort: Effort,
        cost_unit: float = 1.0,
        most_cost: float = blocks.MOST_COST,
        exact_up_to: Ints | None = None,
    ) -> None:
        self.problem, self.name, self.program = problem, name, Program(effort, cost_unit)
        self.investment = Investment(self.program, problem, most_cost * cost_unit)
        self.states: list[State] = []
        self._taken: dict[int, Ints] = {}  # by period: the columns of its offers
        self._exact_up_to = np.tile(self.investment.most_further.max(axis=0), (problem.stage_count, 1))
        if exact_up_to is not None:
            replaceable = problem.options.existing - problem.options.fewest_circuits
            self._exact_up_to = np.minimum(exact_up_to + replaceable, self._exact_up_to)

    def add_intact_states(self) -> None:
        """Those with an operating cost, and the most extreme."""
        priced = [State(period) for period in np.flatnonzero(self.problem.weight).tolist()]
        for state in priced + self.problem.intact_states():
            self.add_state(state)

    def add_state(self, state: State) -> None:
        """An intact state brings all of its cycle."""
        if state in self.states:
            return
        if not state.is_intact:
            self._add_one(state)
            return
        program, problem, cycle = self.program, self.problem, self.problem.timetable.cycle_of(state.period)
        charge = np.array([self._add_one(State(period)) for period in cycle])
        if problem.has_storage:
            discharge = np.array([self._taken[period][problem.fleet.store_offers] for period in cycle])
            storage.add_cycle(program, problem, charge, discharge)

    def _add_one(self, state: State) -> Ints:
        """Returns the columns of the stores' charge."""
        program, problem, mode = self.program, self.problem, self.problem.mode
        is_scopf = mode.limits_redispatch and not (
            state.is_intact or problem.contingencies[state.contingency].generators
        )
        if is_scopf:
            self.add_state(State(state.period))
        limits, injections = rules_for_any_plan(problem, state)
        add_flows = self._disjunctive_flows if self.name == "disjunctive" else self._relaxed_flows
        rated, plants = add_flows(state, limits), Plants(program, problem, self.investment, state)
        others, charge = self._escapes(state), np.zeros(0, dtype=np.int64)
        if problem.has_storage and state.is_intact:
            power_mw = problem.fleet.ranges(np.array([state.period])).intact_mw[0, problem.fleet.stores]
            others.append(storage.add_charging(program, problem, power_mw))
            plants.limit_charging(charge := others[-1].columns)
        balance = blocks.add_balance(
            program, problem, injections, [each.flows for each in rated], 0.0, *others
        )
        is_dispatched = problem.weight[state.period] or mode.limits_redispatch or problem.has_storage
        if is_scopf or (state.is_intact and is_dispatched):
            self._add_generators(state, balance, plants)
        else:
            total_shed = Term(np.sign(injections.load_mw), balance.shed, np.zeros_like(balance.shed))
            program.add_rows(-np.inf, [problem.tolerance_mw], total_shed)
            plants.limit_buses(balance.generation)
        if is_conditional(problem, state):
            self._tighten_once_built(state, limits, rated, balance.generation)
        self.states.append(state)
        return charge

    def _add_generators(self, state: State, balance: blocks.Balance, plants: Plants) -> None:
        """The same terms as in `DispatchLp`, so that a plan costs the same in both."""
        program, problem, fleet, period = self.program, self.problem, self.problem.fleet, state.period
        ranges = fleet.ranges(np.array([period]))
        weight = problem.weight[period] / problem.scaled.unit
        corrective = None
        if state.is_intact:
            self._taken[period] = generation.add_offers(
                program, problem, balance, fleet.offered_mw(ranges)[0], weight
            )
            program.add_columns(1.0, 1.0, weight * problem.fleet.least_cost_per_h[period])
            plants.limit_units(self._taken[period], fleet.offers.generator)
            plants.pay_idle_costs(weight)
        else:
            corrective = generation.add_corrective_redispatch(
                program, problem, balance, self._taken[period], ranges
            )
            plants.limit_units(corrective.output, np.arange(len(fleet)))
        price = weight * generation.SHEDDING_PRICE * fleet.dearest_per_mwh
        unserved = program.add_columns(0.0, [problem.tolerance_mw], price, problem.unit_mw)
        generation.add_unserved(program, balance, problem.injections.of(state).load_mw, corrective, unserved)

    def _escapes(self, state: State) -> list[Term]:
        """Injections at will, for as long as the plan is one that lacks the state.

        They are needed where more than its limits and rooms differ from those of a state that the plan has.
        """
        program, problem, stage = self.program, self.problem, self._stage(state)
        if not (problem.has_plants or not problem.fleet.is_generator.all()) or state.is_intact:
            return []
        lost, shares = problem.contingencies[state.contingency], []
        if is_conditional(problem, state):
            shares.append(program.add_columns(0.0, 1.0))
            program.add_rows(-np.inf, [1.0], Term(1.0, shares[-1]), Term(1.0, self._exists(state)))
        if len(projects := problem.contingencies.deciding_projects(state)) > 0:
            built, rows = self.investment.is_built(stage, projects), np.zeros_like(projects)
            shares.append(program.add_columns(0.0, 1.0))
            if lost.generators:
                program.add_rows(-np.inf, 1.0, Term(1.0, built), Term(1.0, np.full(len(built), shares[-1])))
            else:
                program.add_rows(-np.inf, [0.0], Term(1.0, shares[-1]), Term(-1.0, built, rows))
        if not shares:
            return []
        most_mw, buses = 4 * problem.injections.most_mw, np.arange(problem.bus_count)
        free = program.add_columns(-np.inf, np.full(len(buses), np.inf), unit=problem.unit_mw)
        for sign in (-1.0, 1.0):
            opened = (Term(-most_mw, np.full(len(buses), share)) for share in shares)
            program.add_rows(-np.inf, 0.0, Term(sign, free), *opened)
        return [Term(1.0, free)]

    def _exists(self, state: State) -> Ints:
        """A column that is 1 once a conditional state has a circuit or a generator to take out."""
        program, problem = self.program, self.problem
        lost = problem.contingencies[state.contingency]
        rows = [*lost.corridors, *(problem.contingencies.deciding_projects(state) if lost.generators else ())]
        each_built = self.investment.is_built(self._stage(state), rows)
        if len(rows) == 1:
            return np.asarray(each_built[0])
        built = program.add_columns(0.0, 1.0)
        program.add_rows(0.0, np.inf, Term(1.0, np.full(len(rows), built)), Term(-1.0, each_built))
        return built

    def admits(self, plan: Plan) -> bool:
        with self.investment.fixed_at(plan):
            return self.program.solve()

    def _disjunctive_flows(self, state: State, limits: FlowLimits) -> list[_Rated]:
        """The disjunctive model (thesis 3.2.1.5), as the convex hull of each corridor's levels.

        h[y] is one circuit's flow if the corridor is at level y, and 0 otherwise:
            low z[y] <= h[y] <= high z[y],   sum of h[y] = b (theta_from - theta_to - shift),
        and the corridor carries the sum of circuits[y] h[y]. A level without circuits carries nothing;
        there h[y] only absorbs the angle difference, and big M takes the place of the rating.
        """
        program, problem, investment, stage = self.program, self.problem, self.investment, self._stage(state)
        levels = state_levels(program, problem, investment, state)
        top = self._exact_up_to[stage, levels.corridor]
        kept, beyond = levels.level <= top, levels.level > top
        corridor = levels.corridor[kept]
        circuits, low_mw, high_mw, most_rad = level_flows(
            problem, corridor, levels.circuits[kept], state, limits, program.effort.poll
        )
        is_top = (levels.more_than == investment.more_than[0, -1]) | np.append(beyond[1:], False)
        at_level = (  # the top level stands for those above it too
            Term(1.0, levels.at_least[kept]),
            Term(-1.0 * ~is_top[kept], levels.more_than[kept]),
        )
        flow = program.add_columns(low_mw.clip(max=0), high_mw.clip(min=0), unit=problem.unit_mw)
        program.add_rows(0.0, np.inf, Term(1.0, flow), *(term.scaled_by_row(-low_mw) for term in at_level))
        program.add_rows(-np.inf, 0.0, Term(1.0, flow), *(term.scaled_by_row(-high_mw) for term in at_level))
        angles, (lines, law) = blocks.add_angles(program, problem), np.unique(corridor, return_inverse=True)
        blocks.add_voltage_law(program, problem, angles, Term(1.0, flow, law), lines, 1)
        self._limit_shifters(angles, corridor, circuits > 0, most_rad, at_level)
        rated = [_Rated(blocks.Flows(flow, corridor, circuits), at_level, circuits.clip(max=1))]
        if beyond.any():
            corridors, rows = np.unique(levels.corridor[beyond], return_inverse=True)
            further = Term(1.0, levels.at_least[beyond], rows)
            flows = blocks.add_candidate_flows(program, problem, limits, corridors, further)
            rated.append(_Rated(flows, (further,), np.bincount(rows)))
        return rated

    def _limit_shifters(
        self, angles: Ints, corridor: Ints, has_circuits: Bools, most_rad: Floats, at_level: tuple[Term, Term]
    ) -> None:
        """A phase shifter's angle limits hold at the levels that have circuits. The arrays are by level."""
        problem, chosen = self.problem, np.isin(corridor, self.problem.limited_shifters)
        shifters, rows = np.unique(corridor[chosen], return_inverse=True)
        for sign, limit_rad in zip((-1.0, 1.0), problem.shifter_range_rad[:, corridor], strict=True):
            reach_rad = np.where(has_circuits, np.minimum(sign * limit_rad, most_rad), most_rad)
            weighted = (term.scaled_by_row(-reach_rad) for term in at_level)
            allowed = [Term(np.asarray(each)[chosen], columns[chosen], rows) for each, columns, _ in weighted]
            if len(shifters) > 0:
                across = blocks.angle_terms(problem, angles, shifters, np.full(len(shifters), sign))
                self.program.add_rows(-np.inf, 0.0, *across, *allowed)

    def _relaxed_flows(self, state: State, limits: FlowLimits) -> list[_Rated]:
        """Circuits that a plan may lack ignore the voltage law; in the transportation model all do."""
        program, problem, investment = self.program, self.problem, self.investment
        angles = blocks.add_angles(program, problem) if self.name == "hybrid" else None
        existing, _ = circuits_at_most(problem, state)
        levels = state_levels(program, problem, investment, state)
        serving = levels.circuits > existing[levels.corridor]
        new_circuits = Term(1.0, levels.at_least[serving], levels.corridor[serving])
        old = blocks.add_fixed_circuits(program, problem, limits, existing, angles)
        new = blocks.add_candidate_flows(
            program, problem, limits, np.arange(problem.corridor_count), new_circuits
        )
        old_circuits, one = existing[old.corridors], investment.at_least[0, 0]
        return [
            _Rated(old, (Term(old_circuits, np.full(len(old_circuits), one)),), old_circuits),
            _Rated(new, (new_circuits,), investment.most_further.max(axis=0)),
        ]

    def _tighten_once_built(
        self, state: State, widened: FlowLimits, rated: list[_Rated], output: Ints
    ) -> None:
        """The state's own limits, each with a slack that closes once it has something to take out."""
        program, problem, built = self.program, self.problem, self._exists(state)
        for sign, own_mw, wide_mw in zip((-1, 1), problem.limits(state), widened, strict=True):
            for flows, circuits, most in rated:
                slack_mw = most * sign * (wide_mw - own_mw)[flows.corridors]
                allowed = [term.scaled_by_row(-sign * own_mw[flows.corridors]) for term in circuits]
                closing = Term(slack_mw, np.full(len(most), built))
                program.add_rows(
                    -np.inf,
                    np.where(most > 0, slack_mw, np.inf),
                    Term(sign, flows.columns),
                    *allowed,
                    closing,
                )
        own_mw = problem.injections.of(state).generation_mw
        slack_mw = (problem.injections.intact_generation_mw[state.period] - own_mw).clip(min=0)
        program.add_rows(
            -np.inf, own_mw + slack_mw, Term(1.0, output), Term(slack_mw, np.full(len(own_mw), built))
        )

    def _stage(self, state: State) -> int:
        return int(self.problem.stage_of[state.period])
