"""Why each circuit is built: what happens with one fewer.

A replaced circuit then comes back. A project goes whole, with the projects that require it.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from tep_runner.formats.plans import corridor_cells
from tep_runner.network.analysis import Analysis
from tep_runner.network.pricer import Pricer
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.corridors import NEVER
from tep_runner.problem.plan import Plan
from tep_runner.study.flows import Flows
from tep_runner.study.tables import Table, tidy, with_words
from tep_runner.study.trials import Trials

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
    first_failure: State | None = None  # the worst state of the first stage that fails
    saving: float | None = None  # of operating cost; None if there is no dispatch without the circuit


class Reasons:
    def __init__(self, trials: Trials, plan: Plan, fails: bool) -> None:
        """If the plan itself `fails`, a row is needed only in a stage that gets worse without it."""
        problem = self._problem = trials.model.problem
        self._fails = fails
        self._trials, self._plan, self._deadline = trials, plan, trials.deadline
        self._all = [
            Reason(stage, corridor, self._commitment(stage, corridor)) for stage, corridor in plan.additions()
        ]
        self._dearest_first = sorted(
            self._all, key=lambda each: -problem.circuit_cost[each.stage, each.corridor]
        )

    @property
    def is_complete(self) -> bool:
        return all(reason.is_worst for reason in self._all)

    def try_likely_states(self, flows: Flows) -> None:
        """A first answer for every row, in case there is no time for all states."""
        if not (self._all and self._problem.is_large):
            return
        hours = self._trials.hours
        for reason in self._dearest_first:
            self._deadline.poll()
            reason.state, reason.shed_mw = self._worst_likely_state(reason, flows, hours.analysis)
            if (
                reason.state
                and self._problem.stage_of[reason.state.period] == reason.stage
                and not self._fails
            ):
                reason.first_failure = reason.state
        if self._problem.mode.counts_operation and not self._trials.model.is_slow:
            if (pricer := hours.analysis.pricer()).is_slow:
                hours.cost(self._plan)  # days that are not fitted to the year give far too much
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
        if not self._all:
            return
        problem, hours = self._problem, self._trials.hours
        cost = hours.cost(self._plan) - problem.cost(self._plan)
        if self._fails:
            self._trials.failures(self._plan)  # while there is time

        def tried(reason: Reason) -> tuple[dict[int, tuple[State, float]], float]:
            lesser = self._lesser(reason)
            return self._trials.failures(lesser), hours.cost(lesser) - problem.cost(lesser) - cost

        for reason, (by_stage, saving) in self._deadline.each(tried, self._dearest_first):
            self._trials.known[self._lesser(reason)] = by_stage  # another worker may have found it
            failures = [found for _, found in sorted(by_stage.items())]
            state, shed_mw = max(failures, key=hours.severity) if failures else (None, 0.0)
            reason.saving = tidy(saving, 1e-9 * abs(cost)) if abs(saving) < inf else None
            reason.state, reason.shed_mw, reason.is_worst = state, shed_mw, True
            by_stage = self._trials.worsened(self._lesser(reason), self._plan) if self._fails else by_stage
            reason.first_failure = by_stage[min(by_stage)][0] if by_stage else None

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
                each.first_failure and int(problem.stage_of[each.first_failure.period]) + 1,
                each.first_failure and problem.describe(each.first_failure, with_stage=False),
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
            "need_stage",
            "need_state",
        ]
        table = Table(columns, rows).without(
            need_state=problem.stage_count == 1,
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
        if self._fails and reason.is_worst and reason.first_failure is None:
            parts.append("the worst shedding stays")
        elif reason.state is not None and reason.shed_mw:
            more = "" if reason.is_worst else "+"
            parts.append(f"{_four_digits(reason.shed_mw)}{more} MW shed: {problem.describe(reason.state)}")
        if (first := reason.first_failure) is not None and first != reason.state:
            parts.append(f"first needed in {problem.describe(first)}")
        # Beside shedding, a saving is worth a mention only if it pays for some of the circuit.
        least = _WORTH_A_MENTION * problem.circuit_cost[reason.stage, reason.corridor] * bool(parts)
        if reason.saving and abs(reason.saving) > least:
            about, change = "" if reason.is_worst else "about ", "more" if reason.saving > 0 else "less"
            parts.append(f"{about}{_four_digits(abs(reason.saving))} {change} to run")
        if reason.required_by:
            parts.append(reason.required_by)
        return "; ".join(parts) or ("nothing is shed" if reason.is_worst else "not tried in all states")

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


def _four_digits(amount: float) -> str:
    """Or more, in place of an exponent."""
    return f"{amount:,.0f}" if amount >= 9_999.5 else f"{amount:.4g}"
