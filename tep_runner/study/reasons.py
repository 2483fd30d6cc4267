"""Why each circuit is built: what happens with one fewer.

A replaced circuit then comes back. A project goes whole, with the projects that require it.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from tep_runner.evaluation.hours import AllHours
from tep_runner.formats.plans import corridor_cells
from tep_runner.models.effort import Effort
from tep_runner.network.analysis import Analysis
from tep_runner.network.model import NetworkModel
from tep_runner.network.pricer import Pricer
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.corridors import NEVER
from tep_runner.problem.plan import Plan
from tep_runner.study.deadline import Deadline
from tep_runner.study.flows import Flows
from tep_runner.study.tables import Table, tidy, with_words

_LIKELY_OUTAGES = 4
_WORTH_A_MENTION = 0.25


@dataclass
class Reason:
    stage: int
    corridor: int
    required_by: str | None  # the column that commits a plan to it
    state: State | None = None
    shed_mw: float | None = None  # None: there was no time for it
    is_worst: bool = False  # of all states, and not only of the likeliest
    saving: float | None = None  # of operating cost; None if there is no dispatch without the circuit


class Reasons:
    def __init__(self, model: NetworkModel, plan: Plan, deadline: Deadline) -> None:
        problem = self._problem = model.problem
        self._model, self._plan, self._deadline = model, plan, deadline
        self._all = [
            Reason(stage, corridor, self._commitment(stage, corridor)) for stage, corridor in plan.additions()
        ]
        self._dearest_first = sorted(
            self._all, key=lambda each: -problem.circuit_cost[each.stage, each.corridor]
        )
        self._hours = AllHours(model, Effort(poll=deadline.poll), "every state") if self._all else None

    @property
    def is_complete(self) -> bool:
        return all(reason.is_worst for reason in self._all)

    def try_likely_states(self, flows: Flows) -> None:
        """A first answer for every row, in case there is no time for all states."""
        if self._hours is None or not self._problem.is_large:
            return
        for reason in self._dearest_first:
            self._deadline.poll()
            reason.state, reason.shed_mw = self._worst_likely_state(reason, flows, self._hours.analysis)
        if self._problem.mode.counts_operation and not self._model.is_slow:
            if (pricer := self._hours.analysis.pricer()).is_slow:
                self._hours.cost(self._plan)  # days that are not fitted to the year give far too much
                pricer.refit()
            self._estimate_savings(pricer)

    def _estimate_savings(self, pricer: Pricer) -> None:
        """A dispatch is priced even if it fails, so only circuits that the intact network can spare count."""
        for reason in self._dearest_first:
            self._deadline.poll()
            if reason.state is None or (
                not reason.state.is_intact and not self._problem.mode.limits_redispatch
            ):
                cost = pricer.of(self._plan).cost
                reason.saving = tidy(pricer.of(self._lesser(reason)).cost - cost, 1e-9 * abs(cost))

    def try_all_states(self) -> None:
        if self._hours is None:
            return
        problem, hours = self._problem, self._hours
        cost = hours.cost(self._plan) - problem.cost(self._plan)
        for reason in self._dearest_first:
            self._deadline.poll()
            lesser = self._lesser(reason)
            state, shed_mw = hours.worst_state(lesser) or (None, 0.0)
            if state is not None and not problem.is_large and self._model.offers_state_lps:
                state, shed_mw = self._by_plain_lp(lesser, state)
            saving = hours.cost(lesser) - problem.cost(lesser) - cost
            reason.saving = tidy(saving, 1e-9 * abs(cost)) if abs(saving) < inf else None
            reason.state, reason.shed_mw, reason.is_worst = state, shed_mw, True

    def table(self) -> Table:
        problem = self._problem
        rows = [
            (
                each.stage + 1,
                *corridor_cells(problem.system, each.corridor),
                problem.describe(each.state) if each.state else None,
                None if each.shed_mw is None else tidy(each.shed_mw),
                each.saving,
                each.required_by,
                "all" if each.is_worst else "none" if each.shed_mw is None else "likeliest",
            )
            for each in self._all
        ]
        columns = [
            "stage",
            "corridor",
            "from_bus",
            "to_bus",
            "state",
            "shed_mw",
            "operating_saving",
            "required_by",
            "states_tried",
        ]
        table = Table(columns, rows).without(
            operating_saving=not problem.mode.counts_operation,
            required_by=not problem.options.least_built.any(),
        )
        done = [(each.corridor, int(self._plan.added[each.stage, each.corridor])) for each in self._all]
        return with_words(problem, table, done)

    def in_brief(self) -> list[str]:
        """A few words for each row of the plan."""
        return [self._brief(reason) for reason in self._all]

    def _brief(self, reason: Reason) -> str:
        problem, parts = self._problem, []
        if reason.state is not None and reason.shed_mw:
            more = "" if reason.is_worst else "+"
            parts.append(f"{reason.shed_mw:.4g}{more} MW shed: {problem.describe(reason.state)}")
        # Beside shedding, a saving is worth a mention only if it pays for some of the circuit.
        least = _WORTH_A_MENTION * problem.circuit_cost[reason.stage, reason.corridor] * bool(parts)
        if reason.saving and abs(reason.saving) > least:
            about, change = "" if reason.is_worst else "about ", "more" if reason.saving > 0 else "less"
            parts.append(f"{about}{abs(reason.saving):.4g} {change} to run")
        if reason.required_by:
            parts.append(reason.required_by)
        return "; ".join(parts) or ("nothing is shed" if reason.is_worst else "")

    def _lesser(self, reason: Reason) -> Plan:
        return self._problem.options.changed(self._plan, (reason.stage, reason.corridor, -1))

    def _commitment(self, stage: int, option: int) -> str | None:
        options, rows = self._problem.options, self._problem.system.corridors
        is_lacking = (options.changed(self._plan, (stage, option, -1)).built < options.least_built).any(
            axis=0
        )
        if not is_lacking.any():
            return None
        return "latest_stage" if (rows.latest_stage[is_lacking] < NEVER).any() else "min_new"

    def _by_plain_lp(self, lesser: Plan, worst: State) -> tuple[State, float]:
        """An outage that adds nothing to the intact shedding is no reason."""
        outages = np.array([INTACT, worst.contingency])
        intact_mw, worst_mw = self._model.verifier(lesser).shedding_mw(worst.period, outages).tolist()
        return (
            (State(worst.period), intact_mw)
            if worst_mw - intact_mw <= self._problem.noise_mw
            else (worst, worst_mw)
        )

    def _worst_likely_state(
        self, reason: Reason, flows: Flows, analysis: Analysis
    ) -> tuple[State | None, float]:
        """At the corridor's peak: intact, its own outage, and those that strain it and its neighbours."""
        problem, k, lesser = self._problem, reason.corridor, self._lesser(reason)
        stages = problem.stage_of[flows.peak_period[:, k]]
        given = int(
            np.where(
                stages >= reason.stage, np.maximum(flows.worst_loading, flows.loading)[:, k], -1
            ).argmax()
        )
        period = int(
            (flows.peak_period if flows.worst_outage[given, k] == INTACT else flows.worst_period)[given, k]
        )
        ends = problem.from_bus[k], problem.to_bus[k]
        near = np.flatnonzero(np.isin(problem.from_bus, ends) | np.isin(problem.to_bus, ends))
        near = near[np.argsort(-flows.worst_loading[given, near])][:_LIKELY_OUTAGES]
        outages = [
            INTACT,
            k if problem.contingencies.can_fail[k] else INTACT,
            *flows.worst_outage[given, [k, *near]].tolist(),
        ]
        tried = (analysis.failure(lesser, State(period, each)) for each in dict.fromkeys(outages))
        worst = max(filter(None, tried), key=lambda failure: failure.shed_mw, default=None)
        return (None, 0.0) if worst is None else (worst.state, worst.shed_mw)
