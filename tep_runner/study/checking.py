"""Judging anyone's plan."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.formats.shunts import ShuntRow, shunt_rows
from tep_runner.network.choice import network_model
from tep_runner.problem.energy import energy_figures
from tep_runner.problem.problem import Problem
from tep_runner.study.flows import Flows


class Shedding(NamedTuple):
    state: str
    shed_mw: float


class Loading(NamedTuple):
    corridor: int  # from 1
    buses: str
    circuits: int  # in the last stage
    loading_percent: float


class Risk(NamedTuple):
    """How a stage's scenarios fare, each weighted by its hours."""

    stage: int  # from 1
    scenario_count: int
    hours: float
    failing_share: float  # of those hours: any state sheds
    unserved_mwh: float  # with nothing out
    worst_unserved_mwh: float  # if each scenario had its worst outage throughout


@dataclass(frozen=True)
class PlanCheck:
    """Public. The verdict of the verification."""

    cost: float  # the objective; only the investment if the plan fails
    feasible: bool
    load_shed_mw: float  # in the worst state
    state_count: int
    failing: list[Shedding]  # worst first; the worst 50,000
    loading: list[Loading]  # the highest over the intact states, most loaded first
    investment_cost: float = 0.0
    operating_cost: float | None = None
    failing_count: int = 0
    risk: list[Risk] = field(default_factory=list)  # by stage
    shunts: list[ShuntRow] = field(default_factory=list)
    limited_by: str | None = None  # in AC: where the worst state fails
    broken_budgets: list[str] = field(default_factory=list)  # as in `50 against mode.budget=49`
    # In a year of the last stage, where there is an operating cost:
    unserved_mwh: float | None = None
    curtailed_mwh: float | None = None
    co2_t: float | None = None


def plan_check(problem: Problem, checked: Verification, flows: Flows) -> PlanCheck:
    plan = checked.plan
    checked.warn_of_burning()
    shares = flows.loading.max(axis=0)
    circuits = problem.options.circuits(checked.plan)[-1]
    failing = [
        Shedding(problem.describe(state), mw)
        for state, mw in checked.shed_mw.items()
        if mw > problem.tolerance_mw
    ]
    loading = [
        Loading(k + 1, problem.system.corridor_name(k), int(circuits[k]), 100 * float(shares[k]))
        for k in np.argsort(-shares, kind="stable").tolist()
        if circuits[k] > 0
    ]
    model, limited_by = network_model(problem), None
    if failing and not model.is_exact:  # the verdict is then no proof, so it is given its grounds
        limited_by = model.verifier(plan).shortfall(checked.worst_state).sentence
    return PlanCheck(
        cost=checked.cost,
        feasible=checked.feasible,
        load_shed_mw=checked.load_shed_mw,
        state_count=problem.state_count(plan),
        failing=failing,
        loading=loading,
        investment_cost=checked.investment_cost,
        operating_cost=checked.operating_cost,
        failing_count=checked.failing_count,
        risk=[_risk(problem, checked, stage) for stage in range(problem.stage_count)],
        shunts=shunt_rows(problem, checked.shunt_mvar),
        limited_by=limited_by,
        broken_budgets=list(checked.broken_budgets),
        **energy_figures(checked.energy),
    )


def _risk(problem: Problem, checked: Verification, stage: int) -> Risk:
    hours = problem.timetable.hours * (problem.stage_of == stage)
    intact_mw, worst_mw = (
        mw * (mw > problem.tolerance_mw) for mw in (checked.intact_shed_mw, checked.worst_shed_mw)
    )
    return Risk(
        stage=stage + 1,
        scenario_count=int((problem.stage_of == stage).sum()),
        hours=float(hours.sum()),
        failing_share=float(hours @ (worst_mw > 0) / (hours.sum() or 1.0)),
        unserved_mwh=float(hours @ intact_mw),
        worst_unserved_mwh=float(hours @ worst_mw),
    )
