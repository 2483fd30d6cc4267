"""The whole study of a plan."""

from dataclasses import dataclass
from functools import cached_property

from threadpoolctl import threadpool_limits

from tep_runner.evaluation.verification import Verification
from tep_runner.network.choice import network_model
from tep_runner.network.model import Wording
from tep_runner.problem.problem import Problem
from tep_runner.study.assumptions import assumptions_table, skipped_table
from tep_runner.study.benefits import Benefits
from tep_runner.study.deadline import Deadline
from tep_runner.study.energy import energy_table
from tep_runner.study.failures import Failures
from tep_runner.study.flows import Flows
from tep_runner.study.headroom import Headroom
from tep_runner.study.need import Baseline, Case, outlook_table, verified_failures
from tep_runner.study.overloads import ISLANDED_COLUMNS, Overloads, without_idle_times
from tep_runner.study.reasons import Reasons
from tep_runner.study.tables import Table, with_years
from tep_runner.study.trials import Trials

# Of a table of overloads. Writing so many takes about two seconds, and twenty.
_MOST_ROWS_IN_TIME, _MOST_ROWS = 20_000, 200_000


@dataclass(frozen=True)
class Findings:
    problem: Problem
    wording: Wording
    checked: Verification
    flows: Flows
    reasons: Reasons
    failures: Failures
    headroom: Headroom | None  # of a feasible plan
    before: Case  # with nothing built. If the plan builds nothing, it is `after` too
    after: Case
    benefits: Benefits | None  # with the total objective

    @property
    def cases(self) -> list[Case]:
        return list(dict.fromkeys([self.before, self.after]))

    def tables(self) -> dict[str, Table]:
        """By the names of their files, in the order of a report."""
        return dict(self._tables)

    @cached_property
    def _tables(self) -> dict[str, Table]:
        flows, cases = self.flows, self.cases
        violations = {case: case.overloads.table() for case in cases}
        islanded = [[row[0], case.name, *row[1:]] for case in cases for row in case.overloads.islanded_rows()]
        energy = {case.name: case.energy for case in reversed(cases) if case.energy}
        tables = {
            "outlook": outlook_table(cases),
            "need": violations[self.before],
            "reasons": self.reasons.table(),
            "benefits": self.benefits.table() if self.benefits else None,
            "energy": energy_table(energy) if flows.meter else None,
            "violations": violations[self.after],
            "islanded": without_idle_times(
                self.problem, Table(["stage", "case", *ISLANDED_COLUMNS[1:]], islanded)
            ),
            "shedding": None if self.checked.feasible else self.failures.table(),
            "assumptions": assumptions_table(self.problem, self._method()),
            "skipped": skipped_table(self.problem),
            "flows": flows.table(),
            "dispatch": flows.outputs.table(),
            "voltages": flows.voltages.table() if flows.voltages else None,
            "charge": flows.charge.table() if flows.charge else None,
        }
        return {name: with_years(self.problem, table) for name, table in tables.items() if table is not None}

    @property
    def dispatch_rule(self) -> str:
        sheds = (self.checked.intact_shed_mw > self.problem.tolerance_mw).any()
        return self.flows.operator.rule + " or, where load is shed, one that sheds least" * bool(sheds)

    def _method(self) -> list[str]:
        problem, operator = self.problem, self.flows.operator
        plain = "the fixed dispatch, with any links, shifters and stores idle"
        if problem.mode.rescheduling:
            plain = "the intact dispatch, where generators with room make up for any load that it sheds"
        sentences = [
            f"Overloads are those of a plain DC power flow{' in MW' * problem.mode.is_ac}, "
            f"before any operator acts, under {plain}.",
            f"The other flows are {problem.mode.network.upper()} flows, under {self.dispatch_rule}.",
            operator.contingency_rule * (problem.states_per_period > 1),
            self.wording.caveat * (not self.checked.feasible),
        ]
        return [*filter(None, sentences), *(f"Left out: {each}." for each in self.omissions)]

    @property
    def omissions(self) -> list[str]:
        """What there was no time or room for."""
        problem, done, listed = self.problem, self.flows.contingency_periods, len(self.failures.shed_mw)
        overloads = [case.overloads for case in self.cases]
        is_singular = any(each.is_singular for each in overloads)
        notes = {
            f"the outages were run in the {done:,} most strained of {problem.period_count:,} periods"
            if done
            else "only some outages were run": problem.states_per_period > 1 and done < problem.period_count,
            "the flows leave out the pairs of outages": self.flows.operator.leaves_out_pairs,
            "negative reactances leave the plain power flow without a solution": is_singular,
            "overloads were not sought in all states": not (is_singular or self.after.overloads.is_complete),
            "the network without the plan was not run in all states": self.before is not self.after
            and not ((is_singular or self.before.overloads.is_complete) and self.before.failures is not None),
            f"the worst {overloads[0].most_rows:,} overloads are listed": any(
                each.is_cut for each in overloads
            ),
            "some circuits were not tried in all states": not self.reasons.is_complete,
            "some benefits were not found": self.benefits is not None and not self.benefits.is_complete,
            "the headroom is not known to 0.01%": self.headroom is not None and not self.headroom.is_complete,
            f"the worst {listed:,} failing states are listed": listed < self.checked.failing_count,
        }
        return [note for note, applies in notes.items() if applies]


def study(
    problem: Problem,
    checked: Verification,
    seconds: float | None = None,
    explains: bool = True,
    workers: int = 1,
) -> Findings:
    """The plan's intact flows and overloads are always whole. The rest shares the `seconds`.

    Unless it `explains`, it leaves out the reasons and benefits: no one then proposes the plan.
    """
    model, warnings = network_model(problem).as_built(checked.shunt_mvar), problem.warnings
    problem, plan, deadline = model.problem, checked.plan, Deadline(workers if problem.is_large else 1)
    problem.warnings, most_rows = warnings, _MOST_ROWS if seconds is None else _MOST_ROWS_IN_TIME
    trials, explained = Trials(model, deadline), plan if explains else problem.empty_plan()
    can_fail = problem.mode.secure or not problem.mode.value_of_lost_load  # however much the load grows
    with threadpool_limits(1):
        flows = Flows(model.operator(plan, deadline.poll), checked)
        after = _with_plan(flows, checked, most_rows)
        findings = Findings(
            problem,
            model.wording,
            checked,
            flows,
            Reasons(trials, explained, fails=checked.failing_count > 0),
            Failures(model, has_mvar=flows.voltages is not None),
            Headroom(problem, plan) if checked.feasible and can_fail else None,
            Baseline(trials, most_rows) if plan.added.any() else after,
            after,
            Benefits(trials, explained) if problem.mode.counts_operation else None,
        )
        if seconds is not None:
            flows.operator.compile()
            if plan.added.any():
                trials.compile()
            deadline.start(seconds)
        _find_failures(findings, deadline)
        _explain(findings, deadline, is_timed=seconds is not None)
    return findings


def _with_plan(flows: Flows, checked: Verification, most_rows: int) -> Case:
    case = Case(
        "with the plan" if checked.plan.added.any() else "as it is", Overloads(flows.schedule, most_rows)
    )
    case.overloads.run_intact()
    case.failures = verified_failures(flows.operator.problem, checked)
    if flows.meter is not None:
        case.energy = flows.meter.by_stage()
        case.energy[-1] = checked.energy or case.energy[-1]  # where dispatches tie, the one of result.json
    return case


def _find_failures(findings: Findings, deadline: Deadline) -> None:
    problem, before = findings.problem, findings.before
    if not findings.checked.feasible:
        with deadline.part(0.3):
            findings.failures.list_states(findings.checked, deadline)
    with deadline.part(0.3):
        findings.after.overloads.run_contingencies(deadline)
    if problem.states_per_period > 1:
        with deadline.part(0.5 if problem.period_count == 1 else 0.2):
            findings.flows.run_contingencies(deadline)
    if isinstance(before, Baseline):
        with deadline.part(0.6):
            before.run_intact()
            before.overloads.run_contingencies(deadline)
        with deadline.part(0.25):
            before.find_shedding()


def _explain(findings: Findings, deadline: Deadline, is_timed: bool) -> None:
    if is_timed:
        with deadline.part(0.6):
            findings.reasons.try_likely_states(findings.flows)
    if findings.headroom is not None:
        with deadline.part(0.4):
            findings.headroom.narrow(deadline)
        with deadline.part(0.2):
            findings.headroom.locate(deadline)
    with deadline.part(1.0 if findings.benefits is None else 0.6):
        findings.reasons.try_all_states()
    if findings.benefits is not None:
        with deadline.part(1.0):
            findings.benefits.weigh()
