"""The integer decisions that all three mixed-integer models share."""

import numpy as np

from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Investment:
    """Binaries w[stage, corridor, y]: at least y new circuits are in service.

    Entries are kept flat, one for each *level* y = 0..max_new of each corridor. Level 0 is the constant
    1, and w[y] - w[y + 1] says that the corridor has exactly y.
    """

    def __init__(self, program: Program, problem: Problem, most_cost: float) -> None:
        most_new = problem.max_new
        self.corridor: Ints = np.repeat(np.arange(problem.corridor_count), most_new + 1)
        self.level: Ints = np.arange(len(self.corridor)) - np.searchsorted(self.corridor, self.corridor)
        is_circuit = self.level > 0
        # Capping a prohibitive cost only lowers the optimum, so every bound still holds.
        factors = problem.scaled.capped_at(most_cost)
        cost = (problem.scaled.in_service * factors)[:, self.corridor] * is_circuit
        required, allowed = (
            self.level <= built[:, self.corridor] for built in (problem.least_built, problem.most_built)
        )
        self.at_least = program.add_columns(required, allowed, cost)
        never = program.add_columns(0.0, 0.0)
        self.more_than = np.where(
            self.level < most_new[self.corridor], np.roll(self.at_least, -1, axis=1), never
        )
        self.binaries = self.at_least[:, is_circuit]
        # Parallel circuits are built in order, and none is taken down.
        program.add_rows(0.0, np.inf, Term(1.0, self.binaries), Term(-1.0, self.more_than[:, is_circuit]))
        program.add_rows(0.0, np.inf, Term(1.0, self.binaries[1:]), Term(-1.0, self.binaries[:-1]))

    def exactly(self, stage: int, weight: Floats) -> tuple[Term, Term]:
        """Row by level: weight if the corridor is at that level, else 0."""
        return Term(weight, self.at_least[stage]), Term(-weight, self.more_than[stage])

    def built(self, values: Floats) -> Floats:
        """New circuits in service by stage and corridor, in a solution that may be fractional."""
        return np.array([np.bincount(self.corridor, values[columns]) - 1 for columns in self.at_least])

    def plan(self, values: Floats) -> Plan:
        return Plan.from_built(np.rint(self.built(values)).astype(np.int64))

    def binary_values(self, plan: Plan) -> Floats:
        return (plan.built[:, self.corridor] >= self.level)[:, self.level > 0].astype(float)
