"""The integer decisions that all three mixed-integer models share."""

from typing import NamedTuple

import numpy as np

from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Cut(NamedTuple):
    """weights . the stage's binaries >= least"""

    depth: float  # the distance by which the solution in hand violates it
    stage: int
    weights: Floats
    least: float


class Levels:
    """The counts of new circuits, y = 0..max_new, that each corridor may have, in one flat list.

    A binary for each stage and each level above 0 says that at least y new circuits are in service.
    A *solution* is their values, by stage, and may be fractional.
    """

    def __init__(self, problem: Problem) -> None:
        self.corridor: Ints = np.repeat(np.arange(problem.corridor_count), problem.max_new + 1)
        self.level: Ints = np.arange(len(self.corridor)) - np.searchsorted(self.corridor, self.corridor)
        self.is_circuit = self.level > 0
        self.is_highest = self.level == problem.max_new[self.corridor]

    def shares(self, solution: Floats) -> Floats:
        """By stage and level: how far the corridor is at exactly that level."""
        at_least = np.ones((len(solution), len(self.level)))
        at_least[:, self.is_circuit] = solution
        return (at_least - np.roll(at_least, -1, axis=1) * ~self.is_highest).clip(0, 1)

    def built(self, solution: Floats) -> Floats:
        """New circuits in service, by stage and corridor."""
        corridors = self.corridor[self.is_circuit]
        return np.array([np.bincount(corridors, each, self.corridor[-1] + 1) for each in solution], float)

    def plan(self, solution: Floats) -> Plan:
        return Plan.from_built(np.rint(self.built(solution)).astype(np.int64))

    def solution(self, plan: Plan) -> Floats:
        return (plan.built[:, self.corridor] >= self.level)[:, self.is_circuit].astype(float)


class Investment(Levels):
    """The columns w[stage, level]. Level 0 is the constant 1, and w[y] - w[y + 1] says: exactly y."""

    def __init__(self, program: Program, problem: Problem, most_cost: float) -> None:
        super().__init__(problem)
        self._program = program
        self.cut_rows: list[int] = []
        # Capping a prohibitive cost only lowers the optimum, so every bound still holds.
        factors = problem.scaled.capped_at(most_cost)
        cost = (problem.scaled.in_service * factors)[:, self.corridor] * self.is_circuit
        required, allowed = (
            self.level <= built[:, self.corridor]
            for built in (problem.options.least_built, problem.options.most_built)
        )
        self.at_least = program.add_columns(required, allowed, cost)
        never = program.add_columns(0.0, 0.0)
        self.more_than = np.where(self.is_highest, never, np.roll(self.at_least, -1, axis=1))
        self.binaries = self.at_least[:, self.is_circuit]
        # Parallel circuits are built in order, and none is taken down.
        program.add_rows(
            0.0, np.inf, Term(1.0, self.binaries), Term(-1.0, self.more_than[:, self.is_circuit])
        )
        program.add_rows(0.0, np.inf, Term(1.0, self.binaries[1:]), Term(-1.0, self.binaries[:-1]))

    def exactly(self, stage: int, weight: Floats) -> tuple[Term, Term]:
        """Row by level: weight if the corridor is at that level, else 0."""
        return Term(weight, self.at_least[stage]), Term(-weight, self.more_than[stage])

    def add_cuts(self, cuts: list[Cut]) -> None:
        if cuts:
            weights, stages = np.array([cut.weights for cut in cuts]), np.array([cut.stage for cut in cuts])
            rows, indices = np.nonzero(weights)
            sums = Term(weights[rows, indices], self.binaries[stages[rows], indices], rows)
            self.cut_rows += self._program.add_rows([cut.least for cut in cuts], np.inf, sums).tolist()

    def drop_idle_cuts(self) -> None:
        """Those without a dual in the LP just solved. They would slow every node."""
        rows = np.array(self.cut_rows, dtype=np.int64)
        is_idle = self._program.row_duals()[rows] == 0
        self._program.delete_rows(rows[is_idle])
        self.cut_rows = (rows - np.cumsum(is_idle))[~is_idle].tolist()
