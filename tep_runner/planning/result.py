"""What a run found."""

from dataclasses import dataclass, field
from typing import Any, Literal

from tep_runner.evaluation.verification import Verification
from tep_runner.problem.arrays import Floats
from tep_runner.problem.energy import energy_figures
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.search.bounds import TracePoint
from tep_runner.search.iterations import Iteration

FORMAT_VERSION = 1

Status = Literal["optimal", "feasible", "infeasible", "not_found", "interrupted"]


@dataclass(frozen=True)
class Result:
    """The plan, if there is one, has been verified in every operating state."""

    problem: Problem = field(repr=False)
    status: Status
    reason: str  # why the search ended, or why no plan can exist
    verification: Verification | None = field(default=None, repr=False)  # of its plan
    lower_bound: float | None = None
    lp_count: int = 0
    lp_count_to_best: int | None = None
    lp_solves: int = 0
    steps: int = 0
    steps_to_best: int | None = None
    seconds: float = 0.0
    seconds_to_best: float | None = None
    relaxed_plan: Plan | None = None  # the transportation or hybrid model's own solution
    nearest_plan: Plan | None = None  # when none was found: the least violating
    nearest_miss: str | None = None  # and where it fails
    unverified_plan: Plan | None = None  # cheaper than `plan`, but the run had to end before it was verified
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    construction: tuple[Iteration, ...] = field(default=(), repr=False)

    @property
    def plan(self) -> Plan | None:
        return None if self.verification is None else self.verification.plan

    @property
    def cost(self) -> float | None:
        """The objective."""
        return None if self.verification is None else significant(self.verification.cost)

    @property
    def load_shed_mw(self) -> float | None:
        return None if self.verification is None else self.verification.load_shed_mw

    @property
    def feasible(self) -> bool:
        return self.plan is not None

    @property
    def investment_cost(self) -> float | None:
        return None if self.verification is None else significant(self.verification.investment_cost)

    @property
    def shunt_mvar(self) -> Floats | None:
        """In service, by stage and bus."""
        return None if self.verification is None else self.verification.shunt_mvar

    @property
    def operating_cost(self) -> float | None:
        return None if self.verification is None else self.verification.operating_cost

    @property
    def gap(self) -> float | None:
        """The share of the cost by which it may lie above the optimum."""
        return relative_gap(self.cost, self.lower_bound)

    def summary(self) -> dict[str, Any]:
        """The contents of result.json."""
        names = (
            "cost investment_cost operating_cost feasible load_shed_mw status reason lower_bound gap "
            "nearest_miss lp_count lp_count_to_best lp_solves steps steps_to_best seconds seconds_to_best"
        )
        energy = energy_figures(self.verification.energy if self.verification else None)
        return (
            {name: getattr(self, name) for name in names.split()}
            | energy
            | {"format_version": FORMAT_VERSION}
        )


def relative_gap(cost: float | None, lower_bound: float | None) -> float | None:
    if cost is None or lower_bound is None:
        return None
    return max(cost - lower_bound, 0.0) / abs(cost) if cost else 0.0
