"""How many circuits each corridor has left in a state, in a model that has yet to choose a plan."""

from typing import NamedTuple

import numpy as np

from tep_runner.models.investment import Investment, Levels
from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.problem import Problem


class StateLevels(NamedTuple):
    """By level. Each corridor's rise, and it is at exactly one: where `at_least` is 1 and `more_than` 0."""

    corridor: Ints
    circuits: Ints
    at_least: Ints  # columns
    more_than: Ints
    level: Ints  # of the corridor's count in `Levels`; 0 where that does not say what is left


def circuits_by_level(problem: Problem, levels: Levels, state: State) -> Ints:
    """After those of the state's losses that take from one row."""
    fewest = problem.options.fewest_circuits[problem.stage_of[state.period]].copy()
    for (row, *others), count in problem.contingencies[state.contingency].losses:
        fewest[row] -= count * (not others)
    return np.asarray((fewest[levels.corridor] + levels.level).clip(min=0) * levels.is_network)


def state_levels(program: Program, problem: Problem, investment: Investment, state: State) -> StateLevels:
    stage, circuits = problem.stage_of[state.period], circuits_by_level(problem, investment, state)
    every = StateLevels(
        investment.corridor,
        circuits,
        investment.at_least[stage],
        investment.more_than[stage],
        investment.level,
    )
    shared = [loss for loss in problem.contingencies[state.contingency].losses if len(loss.rows) > 1]
    is_plain = investment.is_network & ~np.isin(
        investment.corridor, [row for loss in shared for row in loss.rows]
    )
    parts, counter = [np.array(every)[:, is_plain]], _Counter(program, investment)
    for rows, lost in shared:
        before = [counter.always]
        for row in rows:
            own = investment.is_network & (investment.corridor == row)
            has = every.at_least[own][
                np.searchsorted(circuits[own], np.arange(circuits[own].max() + 1))
            ].tolist()
            # A row keeps y circuits if it has that many, and it and the rows before have enough more to lose.
            before = counter.summed(before, has)
            keeps = [
                counter.always,
                *(counter.both(has[y], counter.at(before, lost + y)) for y in range(1, len(has))),
            ]
            parts.append(
                np.array(
                    [
                        [row] * len(keeps),
                        range(len(keeps)),
                        keeps,
                        [*keeps[1:], counter.never],
                        [0] * len(keeps),
                    ]
                )
            )
    return StateLevels(*np.hstack(parts))


class _Counter:
    """Arithmetic on counts that are lists of columns, of which the yth is 1 if the count is at least y.

    Its columns need not be declared whole. They are, whenever the investment's are.
    """

    def __init__(self, program: Program, investment: Investment) -> None:
        self._program, self.always, self.never = (
            program,
            int(investment.at_least[0, 0]),
            int(investment.more_than[0, -1]),
        )

    def at(self, count: list[int], least: int) -> int:
        return count[least] if least < len(count) else self.never

    def both(self, one: int, other: int) -> int:
        column = int(self._program.add_columns(0.0, 1.0))
        self._at_most([column], [one])
        self._at_most([column], [other])
        self._at_most([one, other], [column, self.always])
        return column

    def summed(self, one: list[int], other: list[int]) -> list[int]:
        if len(one) == 1:
            return other
        total = [self.always, *self._program.add_columns(0.0, np.ones(len(one) + len(other) - 2)).tolist()]
        for a, b in np.ndindex(len(one), len(other)):
            self._at_most([one[a], other[b]], [total[a + b], self.always])
            self._at_most([self.at(total, a + b + 1)], [self.at(one, a + 1), self.at(other, b + 1)])
        return total

    def _at_most(self, lesser: list[int], greater: list[int]) -> None:
        columns = np.array([*lesser, *greater])
        signs = np.repeat([1.0, -1.0], [len(lesser), len(greater)])
        self._program.add_rows(-np.inf, [0.0], Term(signs, columns, np.zeros_like(columns)))
