"""The thesis's three linear models with integer circuits. Operating states are added one at a time."""

from typing import Literal

import numpy as np

from tep_runner.models import blocks
from tep_runner.models.big_m import angle_bounds
from tep_runner.models.investment import Investment
from tep_runner.models.program import Effort, Program, Term
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State

ModelName = Literal["disjunctive", "hybrid", "transportation"]


class ExpansionModel:
    """Minimise the discounted investment such that no state in the model sheds more than the tolerance."""

    def __init__(
        self, problem: Problem, name: ModelName, effort: Effort, most_new: Ints | None = None
    ) -> None:
        self.problem, self.name, self.program = problem, name, Program(effort)
        self.investment = Investment(self.program, problem, problem.max_new if most_new is None else most_new)
        self.states: list[State] = []
        for state in problem.intact_states():
            self.add_state(state)

    def can_add(self, state: State) -> bool:
        """False for a state that is there already, or that no linear rows could make conditional."""
        return state not in self.states and not (self._may_not_arise(state) and self.problem.shift_rad.any())

    def add_state(self, state: State) -> None:
        program, problem = self.program, self.problem
        flows = self._disjunctive_flows(state) if self.name == "disjunctive" else self._relaxed_flows(state)
        shed = blocks.add_balance(program, problem, state, flows, shed_cost=0.0).shed
        load_mw = problem.load_mw[state.period]
        total_shed = [Term(np.sign(load_mw), shed, np.zeros_like(shed))]
        if self._may_not_arise(state):
            unbuilt = (self.investment.corridor == state.outage) & (self.investment.level == 0)
            excused = self.investment.exactly(self._stage(state), -np.abs(load_mw).sum() * unbuilt)
            total_shed += [term._replace(rows=np.zeros_like(term.columns)) for term in excused]
        program.add_rows(-np.inf, [problem.tolerance_mw], *total_shed)
        self.states.append(state)

    def forbid(self, plan: Plan, stage: int) -> None:
        """Rule out exactly the network that the plan has in this stage."""
        investment = self.investment
        chosen = investment.level == plan.built[stage, investment.corridor]
        terms = (
            term._replace(rows=np.zeros_like(term.columns))
            for term in investment.exactly(stage, 1.0 * chosen)
        )
        self.program.add_rows(-np.inf, [self.problem.corridor_count - 1.0], *terms)

    def _disjunctive_flows(self, state: State) -> list[blocks.Flows]:
        """The disjunctive model (thesis 3.2.1.5), as the convex hull of each corridor's levels.

        h[y] is one circuit's flow if the corridor is at level y, and 0 otherwise:
            low z[y] <= h[y] <= high z[y],   sum of h[y] = b (theta_from - theta_to - shift),
        and the corridor carries the sum of circuits[y] h[y]. A level without circuits carries nothing;
        there h[y] only absorbs the angle difference, and big M takes the place of the rating.
        """
        program, problem, investment = self.program, self.problem, self.investment
        corridor, every = investment.corridor, np.arange(problem.corridor_count)
        fewest = problem.existing - (every == state.outage)
        circuits = (fewest[corridor] + investment.level).clip(min=0)
        most_angle = angle_bounds(problem, state, fewest > 0, fewest + investment.most_new > 0)
        big_m = np.abs(problem.susceptance) * (most_angle + np.abs(problem.shift_rad))
        low_mw, high_mw = problem.limits(state)
        low_mw = np.where(circuits > 0, low_mw[corridor], -np.inf).clip(min=-big_m[corridor])
        high_mw = np.where(circuits > 0, high_mw[corridor], np.inf).clip(max=big_m[corridor])

        flow = program.add_columns(low_mw.clip(max=0), high_mw.clip(min=0))
        program.add_rows(0.0, np.inf, Term(1.0, flow), *investment.exactly(self._stage(state), -low_mw))
        program.add_rows(-np.inf, 0.0, Term(1.0, flow), *investment.exactly(self._stage(state), -high_mw))
        across = blocks.angle_terms(problem, blocks.add_angles(program, problem), every, -problem.susceptance)
        shifted_mw = -problem.susceptance * problem.shift_rad
        program.add_rows(shifted_mw, shifted_mw, Term(1.0, flow, corridor), *across)
        return [blocks.Flows(flow, corridor, circuits)]

    def _relaxed_flows(self, state: State) -> list[blocks.Flows]:
        """New circuits ignore the voltage law; in the transportation model existing ones do too."""
        program, problem, investment = self.program, self.problem, self.investment
        angles = blocks.add_angles(program, problem) if self.name == "hybrid" else None
        existing = problem.circuits_in(problem.empty_plan(), state)
        # Where nothing exists, the outage takes the first new circuit.
        lost = (investment.corridor == state.outage) & (problem.existing[investment.corridor] == 0)
        serving = investment.level > lost
        new_circuits = Term(
            1.0, investment.at_least[self._stage(state), serving], investment.corridor[serving]
        )
        return [
            blocks.add_fixed_circuits(program, problem, state, existing, angles),
            blocks.add_candidate_flows(
                program, problem, state, np.arange(problem.corridor_count), new_circuits
            ),
        ]

    def _may_not_arise(self, state: State) -> bool:
        """The outage of a corridor that may stay unbuilt, under limits stricter than the intact ones."""
        problem, intact = self.problem, State(state.period)
        if state.outage == INTACT or problem.existing[state.outage] > 0:
            return False
        (low_mw, high_mw), (intact_low_mw, intact_high_mw) = problem.limits(state), problem.limits(intact)
        less_generation = problem.generation_mw(state) < problem.generation_mw(intact)
        return bool(
            (low_mw > intact_low_mw).any() or (high_mw < intact_high_mw).any() or less_generation.any()
        )

    def _stage(self, state: State) -> int:
        return int(self.problem.stage_of[state.period])
