"""The integer decisions that all three mixed-integer models share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.budgets import Budgets
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_FAR_ABOVE = 2.0  # a budget: any dearer option is ruled out just the same


class Cut(NamedTuple):
    """weights . the stage's binaries >= least"""

    depth: float  # the distance by which the solution in hand violates it
    stage: int
    weights: Floats
    least: float


class Levels:
    """The whole numbers that a model chooses, each with its levels y = 0, 1, ... in one flat list.

    Such a *count* is mostly both an option, and how many circuits its corridor has above the fewest that it
    can have. Where circuits can be replaced those two differ, and each gets a count. An option without a
    circuit has only the first. A binary for each stage and each level above 0 says that the count is at least
    y. A *solution* is their values, by stage, and may be fractional.
    """

    def __init__(self, problem: Problem) -> None:
        self._options, every = problem.options, np.arange(problem.corridor_count)
        options, most_new = self._options, problem.max_new
        self.is_replaceable: Bools = options.taken_out(options.most_built)[-1] > 0  # by corridor
        self.most_further: Ints = options.most_circuits - options.fewest_circuits  # by stage and corridor
        replaceable = every[self.is_replaceable]
        tops = np.append(
            np.where(self.is_replaceable, self.most_further.max(axis=0), most_new), most_new[replaceable]
        )
        # By level. Count k is corridor k's; the options of replaceable corridors follow.
        self.count: Ints = np.repeat(np.arange(len(tops)), tops + 1)
        self.corridor: Ints = np.append(every, replaceable)[self.count]
        self.level: Ints = np.arange(len(self.count)) - np.searchsorted(self.count, self.count)
        self.is_binary, self.is_highest = self.level > 0, self.level == tops[self.count]
        self.is_option = (self.count >= len(every)) | ~self.is_replaceable[self.corridor]
        self.is_network = (self.count < len(every)) & options.has_circuit[self.corridor]

    def shares(self, solution: Floats) -> Floats:
        """By stage and level: how far its count is at exactly that level."""
        at_least = np.ones((len(solution), len(self.level)))
        at_least[:, self.is_binary] = solution
        return (at_least - np.roll(at_least, -1, axis=1) * ~self.is_highest).clip(0, 1)

    def further_circuits(self, solution: Floats) -> Floats:
        """Above the fewest, by stage and corridor."""
        return self._summed(solution, self.is_network)

    def plan(self, solution: Floats) -> Plan:
        return Plan.from_built(np.rint(self._summed(solution, self.is_option)).astype(np.int64))

    def solution(self, plan: Plan) -> Floats:
        return (self._reached(plan) >= self.level)[:, self.is_binary].astype(float)

    def _reached(self, plan: Plan) -> Ints:
        """By stage and level: the plan's value of that level's count."""
        return self._by_level(plan.built, self._options.circuits(plan) - self._options.fewest_circuits)

    def _by_level(self, of_options: Ints, of_circuits: Ints) -> Ints:
        return np.where(self.is_option, of_options[:, self.corridor], of_circuits[:, self.corridor])

    def _summed(self, solution: Floats, counted: Bools) -> Floats:
        corridors, weights = self.corridor[self.is_binary], counted[self.is_binary]
        return np.array(
            [np.bincount(corridors, each * weights, len(self.is_replaceable)) for each in solution], float
        )


class Investment(Levels):
    """The columns w[stage, level]. Level 0 is the constant 1, and w[y] - w[y + 1] says: exactly y."""

    def __init__(self, program: Program, problem: Problem, most_cost: float) -> None:
        super().__init__(problem)
        self._program, options, scaled = program, problem.options, problem.scaled
        self.cut_rows: list[int] = []
        # Capping a prohibitive cost only lowers the optimum, so every bound still holds.
        factors = scaled.capped_at(most_cost) * ~scaled.is_token
        cost = (scaled.in_service * factors)[:, self.corridor] * (self.is_binary & self.is_option)
        self._ranges = (
            self.level <= self._by_level(options.least_built, np.zeros_like(self.most_further)),
            self.level <= self._by_level(options.most_built, self.most_further),
        )
        self.at_least = program.add_columns(*self._ranges, cost)
        never = program.add_columns(0.0, 0.0)
        self.more_than = np.where(self.is_highest, never, np.roll(self.at_least, -1, axis=1))
        self.binaries = self.at_least[:, self.is_binary]
        # Parallel circuits are built in order, and nothing is undone.
        program.add_rows(0.0, np.inf, Term(1.0, self.binaries), Term(-1.0, self.more_than[:, self.is_binary]))
        taken = self.at_least[:, self.is_binary & self.is_option]
        program.add_rows(0.0, np.inf, Term(1.0, taken[1:]), Term(-1.0, taken[:-1]))
        if options.has_rules:
            self._add_rules()
        if problem.budgets.exist:
            self._add_budgets(problem.budgets, taken)

    def is_built(self, stage: int, rows: Ints | list[int]) -> Ints:
        """The binaries: do these rows have more than their fewest circuits, or are these projects built."""
        return np.asarray(self.more_than[stage, np.searchsorted(self.count, rows)])

    def _add_rules(self) -> None:
        options, rules, every = self._options, self._options.rules, np.arange(len(self.is_replaceable))
        is_taken = self.is_binary & self.is_option
        members = every[(rules.project != NONE) & (rules.project != every)]
        dependent, replaceable = every[rules.requires != NONE], every[self.is_replaceable]
        pools, first = np.unique(rules.pool[rules.pool != NONE], return_index=True)
        for stage, columns in enumerate(self.at_least):

            def total(levels: Bools, row_of: Ints, columns: Ints = columns) -> Term:
                """The sum of these levels' binaries, each in its corridor's row, if that is not NONE."""
                chosen = levels & (row_of[self.corridor] != NONE)
                return Term(1.0, columns[chosen], row_of[self.corridor[chosen]])

            is_built = self.more_than[stage, np.searchsorted(self.count, every)]  # of projects
            self._add(
                0.0,
                0.0,
                len(members),
                total(is_taken, _places(every, members)),
                Term(-rules.size[members], is_built[rules.project[members]]),
            )
            self._add(
                -np.inf,
                0.0,
                len(dependent),
                Term(1.0, is_built[dependent]),
                Term(-1.0, is_built[rules.requires[dependent]]),
            )
            self._add(
                -np.inf,
                rules.capacity[rules.pool != NONE][first],
                len(pools),
                total(is_taken, _places(rules.pool, pools)),
            )
            # Above the fewest circuits: those that can be replaced, and the new, less the replaced.
            spare = (options.existing - options.fewest_circuits)[stage, replaceable]
            own, replaced = (
                _places(every, replaceable),
                np.where(options.replaces[stage], options.takes_out, NONE),
            )
            self._add(
                spare,
                spare,
                len(replaceable),
                total(self.is_binary & ~self.is_option, own),
                total(is_taken, own)._replace(coefficient=-1.0),
                total(is_taken, _places(replaced, replaceable)),
            )

    def _add(self, lower: Ints | float, upper: Ints | float, count: int, *terms: Term) -> None:
        if count > 0:
            self._program.add_rows(lower + np.zeros(count), upper + np.zeros(count), *terms)

    def _add_budgets(self, budgets: Budgets, taken: Ints) -> None:
        """Each row is in shares of its budget, so that the solver's tolerance is one too."""
        price = self._options.price[self.corridor[self.is_binary & self.is_option]]
        for most, stages in zip(budgets.most, budgets.stages, strict=True):
            shares = (price / most).clip(max=_FAR_ABOVE) if most > 0 else 1.0 * (price > 0)
            weights = np.outer(-np.diff(stages, append=0.0), shares)
            self._add(-np.inf, 1.0 * (most > 0), 1, Term(weights, taken, np.zeros_like(taken)))

    @contextmanager
    def fixed_at(self, plan: Plan) -> Iterator[None]:
        self._program.set_bounds(self.binaries, *[self.solution(plan)] * 2)
        try:
            yield
        finally:
            self._program.set_bounds(self.binaries, *(each[:, self.is_binary] for each in self._ranges))

    def forbid(self, plan: Plan, stages: list[int]) -> None:
        """Rule out having exactly what the plan has in all these stages."""
        chosen = self.level == self._reached(plan)
        terms = (term for stage in stages for term in self.exactly(stage, 1.0 * chosen[stage]))
        in_one_row = (term._replace(rows=np.zeros_like(term.columns)) for term in terms)
        self._program.add_rows(-np.inf, [chosen[stages].sum() - 1.0], *in_one_row)

    def exactly(self, stage: int, weight: Floats) -> tuple[Term, Term]:
        """Row by level: weight if its count is at that level, else 0."""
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


def _places(values: Ints, among: Ints) -> Ints:
    """Where each value is in a sorted list, or NONE."""
    return np.where(np.isin(values, among), np.searchsorted(among, values), NONE)
