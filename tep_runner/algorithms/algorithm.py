"""The base class of every algorithm, and the default budgets that the built-in ones share."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.network.choice import network_model
from tep_runner.problem.errors import InputError
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Settings
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

_LEAST_DEFAULT_LPS = 5_000
_SLOW_STALL = 30


class Algorithm(Settings):
    """Public. An algorithm is its parameters, which are validated as Pydantic fields, and `run`."""

    takes_start: ClassVar[bool] = False  # whether it uses `search.start`
    # Whether each of `workers` should run it. It must then be random, and call `search.end_iteration` often.
    shares_work: ClassVar[bool] = False

    def run(self, search: Search) -> None:
        """Pass plans to `search.judge` until done, or until it raises SearchOver."""
        raise InputError(f"{type(self).__name__} needs a method run(self, search)")

    def default_stop(self, problem: Problem) -> Stop | Mapping[str, float]:
        """The budget when the user gives none. It counts work, so that one seed gives one plan."""
        return Stop()

    def evaluator_settings(self, given: EvaluatorSettings) -> EvaluatorSettings:
        """The user's, unless the algorithm's definition says how infeasible plans are ranked."""
        return given

    def compile(self, evaluator: Evaluator) -> None:
        """Prepare the algorithm's own kernels, if it has any, before the clock starts."""


def decision_count(problem: Problem) -> int:
    """The size from which default budgets derive: corridors open to building, times stages."""
    return max(1, problem.stage_count * int(np.count_nonzero(problem.max_new)))


def fitted_lps(problem: Problem, lps: int) -> int:
    """A default budget, cut down where each plan takes longer: for many hours, prices or a SCOPF."""
    mode = problem.mode
    slowdown = (
        problem.timetable.active_rows * (1 + 4 * mode.counts_operation) * (1 + 2 * mode.limits_redispatch)
    )
    return max(lps // slowdown, min(lps, _LEAST_DEFAULT_LPS))


def fitted_stop(problem: Problem, lps: int, stall: int) -> Stop:
    """With a slow model most of the count is of quick proposals, so the stall rule alone ends the search."""
    return (
        Stop(stall=min(stall, _SLOW_STALL)) if network_model(problem).is_slow else Stop(lps=lps, stall=stall)
    )
