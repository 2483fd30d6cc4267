"""The transportation and hybrid linear models over many operating states, with fractional circuits."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tep_runner.models import blocks
from tep_runner.models.effort import Effort
from tep_runner.models.program import Program, Term
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_STATES_PER_ROUND = 5
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class RelaxedPlan:
    cost: float  # in the user's money
    built: Floats  # fractional circuits in service beyond the base plan, by stage and corridor
    binding: list[State]  # the outage states that shape the solution


class Relaxation:
    """The cheapest fractional additions to `base`, whose new circuits ignore the voltage law.

    With `voltage_law` the circuits already there obey it (the hybrid model); without, none do (the
    transportation model). An outage takes a circuit from those already there, never from the fractions.
    It has no replacements, and may take any part of a project.
    Shedding at a prohibitive price keeps the LP solvable when the corridors are full. It begins with the
    intact states, of all stages or up to `last_stage`.
    """

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        voltage_law: bool,
        base: Plan | None = None,
        last_stage: float = np.inf,
    ) -> None:
        self._problem, self._voltage_law = problem, voltage_law
        self._base = base or problem.empty_plan()
        self.program = Program(effort)
        options = problem.options
        room = np.minimum(problem.room(self._base), options.most_built) * options.adds_circuit
        self._corridors = np.flatnonzero(room[-1] > 0)
        lacking = (options.least_built - self._base.built).clip(0, room)
        self._built = self.program.add_columns(lacking[:, self._corridors], room[:, self._corridors])
        self.program.add_rows(0.0, np.inf, Term(1.0, self._built[1:]), Term(-1.0, self._built[:-1]))
        self.set_cost_factors(np.ones(problem.corridor_count))
        self._balance_rows: dict[State, Ints] = {}
        self.add_states(
            each for each in problem.intact_states() if problem.stage_of[each.period] <= last_stage
        )

    def set_cost_factors(self, factors: Floats) -> None:
        """Multiply each corridor's cost."""
        scaled = self._problem.scaled
        own = scaled.in_service * scaled.capped_at(blocks.MOST_COST)
        cost = np.array(list(map(self._problem.options.shared_out, own, self._base.built))) * factors
        self.program.set_costs(self._built, cost[:, self._corridors])

    def add_states(self, states: Iterable[State]) -> None:
        program, problem = self.program, self._problem
        for state in states:
            angles = blocks.add_angles(program, problem) if self._voltage_law else None
            new_circuits = Term(1.0, self._built[problem.stage_of[state.period]])
            limits = problem.limits(state)
            flows = [
                blocks.add_fixed_circuits(
                    program, problem, limits, problem.circuits_in(self._base, state), angles
                ),
                blocks.add_candidate_flows(program, problem, limits, self._corridors, new_circuits),
            ]
            balance = blocks.add_balance(
                program, problem, problem.injections.of(state), flows, blocks.shedding_penalty(problem)
            )
            self._balance_rows[state] = balance.rows

    def solve(self, outages: Iterable[State] = (), most_states: float = np.inf) -> RelaxedPlan:
        """Solve, bringing in those of `outages` that the solution violates, worst first.

        The result is the optimum over all of them unless `most_states` outage states were reached.
        """
        self.program.effort.count_lps()
        waiting = [state for state in outages if state not in self._balance_rows]
        check = RelaxedSheddingLp(self._problem, self.program.effort, self._voltage_law) if waiting else None
        while True:
            relaxed = self._solve_as_built()
            spare = most_states - sum(not state.is_intact for state in self._balance_rows)
            if check is None or spare <= 0:
                return relaxed
            violated = self._violated(check, waiting, relaxed.built)[: int(min(spare, _STATES_PER_ROUND))]
            if not violated:
                return relaxed
            self.add_states(violated)
            waiting = [state for state in waiting if state not in violated]

    def _solve_as_built(self) -> RelaxedPlan:
        built = np.zeros_like(self._problem.circuit_cost)
        if not self.program.solve():
            return RelaxedPlan(np.inf, built, [])
        built[:, self._corridors] = self.program.values()[self._built].clip(min=0)
        prices = np.abs(self.program.row_duals()) * self._problem.unit_mw
        binding = [
            state
            for state, rows in self._balance_rows.items()
            if not state.is_intact and prices[rows].max() > _NEGLIGIBLE
        ]
        return RelaxedPlan(self.program.objective * self._problem.scaled.unit, built, binding)

    def _violated(self, check: RelaxedSheddingLp, states: list[State], built: Floats) -> list[State]:
        problem = self._problem
        shed_mw = {
            state: check.shedding_mw(
                state, problem.circuits_in(self._base, state), built[problem.stage_of[state.period]]
            )
            for state in states
        }
        violated = (state for state in states if shed_mw[state] > problem.tolerance_mw)
        return sorted(violated, key=shed_mw.__getitem__, reverse=True)
