"""Where operating costs count, representative hours stand for the year until they prove too coarse."""

from tep_runner.network.dc.model import DcModel
from tep_runner.problem.contingencies import State
from tep_runner.problem.problem import Problem

_FIRST_COUNT, _REFINEMENT = 8, 4
_MOST_FLOWS = 100_000  # columns of a refined model


class RepresentativeHours:
    """`modelled` has them before the real hours, which keep their states but have no operating cost."""

    def __init__(self, problem: Problem, count: int = _FIRST_COUNT) -> None:
        self._problem, self._count = problem, count
        is_needed = problem.mode.counts_operation and problem.timetable.is_sampled
        self.modelled = problem.averaged(count, keep_rows=True) if is_needed else problem
        self.model = DcModel(self.modelled)

    def finer(self) -> "RepresentativeHours | None":
        """None if there are none, or more would make the model too large."""
        problem, count = self._problem, _REFINEMENT * self._count
        periods = min(count, problem.timetable.rows) * len(problem.timetable.given)
        is_possible = self.modelled is not problem and periods * (problem.max_new + 1).sum() <= _MOST_FLOWS
        return RepresentativeHours(problem, count) if is_possible else None

    def in_model(self, state: State) -> State:
        count = self.modelled.timetable.profiles.representative_count
        return state._replace(
            period=state.period + count * (state.period // self._problem.timetable.rows + 1)
        )

    def real(self, state: State) -> State | None:
        """None for a state of a mean."""
        timetable = self.modelled.timetable
        (given, row), count = divmod(state.period, timetable.rows), timetable.profiles.representative_count
        return state._replace(period=state.period - count * (given + 1)) if row >= count else None
