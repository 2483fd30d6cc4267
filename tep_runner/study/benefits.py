"""What each project or row of circuits saves, against its cost: the plan with it, and without all of it."""

from functools import cache, cached_property
from math import inf
from typing import NamedTuple

from tep_runner.formats.plans import corridor_cells, naming_cells
from tep_runner.network.choice import network_model
from tep_runner.problem.actions import in_words
from tep_runner.problem.energy import Energy
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.study.energy import Meter
from tep_runner.study.tables import Cell, Table, tidy
from tep_runner.study.trials import Trials, run_intact

_SAME_COST = 1e-8  # of the operating cost


class Benefit(NamedTuple):
    operating_saving: float | None = None
    benefit_cost_ratio: float | None = None
    # In a year of the last stage:
    curtailment_avoided_mwh: float | None = None
    unserved_avoided_mwh: float | None = None
    co2_avoided_t: float | None = None
    needed_for: str | None = None  # `security`, or `load` if the intact network fails without it


class Benefits:
    def __init__(self, trials: Trials, plan: Plan) -> None:
        problem = self._problem = trials.model.problem
        self._trials, self._plan, self._year = trials, plan, cache(self._run_year)
        rows = problem.system.corridors
        self._parts = [
            (stage, k) for stage, k in plan.additions() if rows.is_project[k] or not rows.project[k]
        ]
        self._found: dict[tuple[int, int], Benefit] = {}

    @property
    def is_complete(self) -> bool:
        return len(self._found) == len(self._parts)

    def weigh(self) -> None:
        """The dearest first."""
        parts = sorted(self._parts, key=self._cost, reverse=True)
        self._found = dict(
            self._trials.deadline.each(
                lambda part: self._benefit(self._without(part), self._cost(part)), parts
            )
        )

    def table(self) -> Table:
        system, rows = self._problem.system, list[list[Cell]]()
        for part in self._parts:
            stage, option = part
            number, *buses = corridor_cells(system, option)
            project, name = naming_cells(system, option, ["project", "name"])
            action = in_words(system, option, int(self._plan.added[part]))
            found = self._found.get(part, Benefit())
            rows.append([stage + 1, number, project, tidy(self._cost(part)), *found, *buses, name, action])
        columns = [
            "stage",
            "corridor",
            "project",
            "cost",
            *Benefit._fields,
            "from_bus",
            "to_bus",
            "name",
            "action",
        ]
        return Table(columns, rows).without(name=not system.corridors.name.any())

    def _without(self, part: tuple[int, int]) -> Plan:
        return self._problem.options.changed(self._plan, (*part, -int(self._plan.added[part])))

    def _cost(self, part: tuple[int, int]) -> float:
        return self._problem.cost(self._plan) - self._problem.cost(self._without(part))

    def _benefit(self, lesser: Plan, cost: float) -> Benefit:
        trials, plans = self._trials, (self._plan, lesser)
        fails = any(map(trials.failures, plans))
        trials = self._intact if fails else trials
        (cost_with, has), (cost_without, lacks) = (self._year(trials, each) for each in plans)
        unserved_mwh = tidy(lacks.unserved_mwh - has.unserved_mwh)
        if any(map(trials.failures, plans)):  # what is shed has no price, so there is no saving to tell
            return Benefit(unserved_avoided_mwh=unserved_mwh, needed_for=self._need(lesser, trials, "load"))
        saving = tidy(cost_without - cost_with, _SAME_COST * abs(cost_with))
        # Between dispatches of one cost the solver chooses at will, so their differences mean nothing.
        noise_mwh = _SAME_COST * abs(has.generated_mwh) if saving else inf
        return Benefit(
            saving,
            tidy(saving / cost) if cost > 0 else None,
            tidy(lacks.curtailed_mwh - has.curtailed_mwh, noise_mwh),
            unserved_mwh,
            tidy(lacks.co2_t - has.co2_t, noise_mwh),
            self._need(lesser, self._trials, "security"),
        )

    def _need(self, lesser: Plan, trials: Trials, what: str) -> str | None:
        return what if trials.worsened(lesser, self._plan) else None

    @cached_property
    def _intact(self) -> Trials:
        problem = self._problem
        if not problem.mode.secure:
            return self._trials
        insecure = Problem(problem.system, problem.mode.without_security(), problem.installed_mvar)
        return Trials(network_model(insecure), self._trials.deadline)

    def _run_year(self, trials: Trials, plan: Plan) -> tuple[float, Energy]:
        operator = trials.model.operator(plan, trials.deadline.poll)
        operator.needs_prices, meter = False, Meter(operator)
        run_intact(operator, trials.deadline, meter.add)
        return meter.cost, meter.energy(self._problem.stage_count - 1)
