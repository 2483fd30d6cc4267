"""The need for a plan: how the network fares if nothing is built, beside how it does with the plan."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.problem.contingencies import State
from tep_runner.problem.energy import Energy, has_energy_figures
from tep_runner.problem.problem import Problem
from tep_runner.study.energy import Meter
from tep_runner.study.overloads import Overloads, contingency_cells
from tep_runner.study.schedule import Schedule
from tep_runner.study.tables import Cell, Table, tidy
from tep_runner.study.trials import Trials, run_intact

OUTLOOK_COLUMNS = [
    *("stage", "case", "peak_load_mw", "overloaded_intact", "overloaded_after_outage"),
    *("worst_loading_percent", "worst_corridor", "its_contingency", "islanded_mw", "shed_mw", "state"),
]


class Case:
    """One network in a study. What there was no time to find stays None."""

    def __init__(self, name: str, overloads: Overloads) -> None:
        self.name, self.overloads = name, overloads
        self.failures: dict[int, tuple[State, float]] | None = None  # each failing stage's worst state
        self.energy: list[Energy] | None = None

    def outlook_rows(self) -> list[list[Cell]]:
        """Under `OUTLOOK_COLUMNS`, for each stage."""
        problem = self.overloads.schedule.problem
        timetable = problem.timetable
        load_mw = np.concatenate(
            [timetable.load_mw(run).clip(min=0).sum(axis=1) for run in timetable.runs(problem.bus_count)]
        )
        return [
            [
                *(stage + 1, self.name, tidy(load_mw[problem.stage_of == stage].max())),
                *self._overload_cells(problem, stage),
                *self._shedding_cells(problem, stage),
            ]
            for stage in range(problem.stage_count)
        ]

    def _overload_cells(self, problem: Problem, stage: int) -> list[Cell]:
        overloads = self.overloads
        if not overloads.has_intact:
            return [None] * 6
        intact, after = overloads.is_overloaded[stage].sum(axis=1).tolist()
        worst: list[Cell] = [None] * 3
        if (row := overloads.worst[stage]) is not None:
            name = contingency_cells(problem, int(row["contingency"]))[0]
            worst = [tidy(100 * row["loading"]), problem.system.corridor_label(row["corridor"]), name]
        islanded_mw = [each.unserved_mw for key, each in overloads.islanded.items() if key[0] == stage]
        is_known = overloads.is_complete and problem.mode.secure
        return [intact, after if is_known or after else None, *worst, tidy(max(islanded_mw, default=0.0))]

    def _shedding_cells(self, problem: Problem, stage: int) -> list[Cell]:
        if self.failures is None or stage not in self.failures:
            return [None if self.failures is None else 0.0, None]
        state, shed_mw = self.failures[stage]
        return [tidy(shed_mw), problem.describe(state, with_stage=False)]


def verified_failures(problem: Problem, checked: Verification) -> dict[int, tuple[State, float]]:
    """Each failing stage's worst state."""
    worst: dict[int, tuple[State, float]] = {}
    for state, shed_mw in checked.shed_mw.items():
        if shed_mw > problem.tolerance_mw:
            worst.setdefault(int(problem.stage_of[state.period]), (state, shed_mw))
    return worst


class Baseline(Case):
    """The network as it is, with nothing built."""

    def __init__(self, trials: Trials, most_rows: int) -> None:
        self._trials, self._plan = trials, trials.model.problem.empty_plan()
        self._operator = trials.model.operator(self._plan, trials.deadline.poll)
        self._operator.needs_prices = False
        super().__init__("without the plan", Overloads(Schedule(self._operator), most_rows))

    def run_intact(self) -> None:
        problem, meter = self._trials.model.problem, Meter(self._operator)
        if problem.mode.rescheduling or has_energy_figures(problem):
            run_intact(self._operator, self._trials.deadline, self.overloads.schedule.add, meter.add)
            self.energy = meter.by_stage()
        self.overloads.run_intact()

    def find_shedding(self) -> None:
        self.failures = self._trials.failures(self._plan)


def outlook_table(cases: list[Case]) -> Table:
    rows = [row for case in cases for row in case.outlook_rows()]
    is_secure = cases[0].overloads.schedule.problem.mode.secure
    table = Table(OUTLOOK_COLUMNS, rows)
    return table.without(overloaded_after_outage=not is_secure, its_contingency=not is_secure)
