"""The whole study of a plan."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from tep_runner.evaluation.verification import Verification
from tep_runner.network.choice import network_model
from tep_runner.network.model import Wording
from tep_runner.problem.problem import Problem
from tep_runner.study.deadline import Deadline
from tep_runner.study.energy import EnergyBalance
from tep_runner.study.failures import Failures
from tep_runner.study.flows import Flows
from tep_runner.study.headroom import Headroom
from tep_runner.study.reasons import Reasons
from tep_runner.study.tables import Table


@dataclass(frozen=True)
class Findings:
    problem: Problem
    wording: Wording
    checked: Verification
    flows: Flows
    reasons: Reasons
    failures: Failures
    headroom: Headroom | None  # of a feasible plan
    energy: EnergyBalance | None = None

    def tables(self) -> dict[str, Table]:
        """By the names of their files."""
        tables = {
            "reasons": self.reasons.table(),
            "flows": self.flows.table(),
            "dispatch": self.flows.outputs.table(),
        }
        tables |= {"voltages": self.flows.voltages.table()} if self.flows.voltages else {}
        tables |= {"energy": self.energy.table()} if self.energy else {}
        tables |= {"charge": self.flows.charge.table()} if self.flows.charge else {}
        return tables if self.checked.feasible else tables | {"shedding": self.failures.table()}

    @property
    def dispatch_rule(self) -> str:
        sheds = (self.checked.intact_shed_mw > self.problem.tolerance_mw).any()
        return self.flows.operator.rule + " or, where load is shed, one that sheds least" * bool(sheds)

    @property
    def omissions(self) -> list[str]:
        """What there was no time or room for."""
        problem, done, listed = self.problem, self.flows.contingency_periods, len(self.failures.shed_mw)
        notes = {
            f"the outages were run in the {done:,} most strained of {problem.period_count:,} periods"
            if done
            else "only some outages were run": problem.states_per_period > 1 and done < problem.period_count,
            "the flows leave out the pairs of outages": self.flows.operator.leaves_out_pairs,
            "the year was not run without the plan": self.energy is not None and not self.energy.is_complete,
            "some circuits were not tried in all states": not self.reasons.is_complete,
            "the headroom is not known to 0.01%": self.headroom is not None and not self.headroom.is_complete,
            f"the worst {listed:,} failing states are listed": listed < self.checked.failing_count,
        }
        return [note for note, applies in notes.items() if applies]


def study(
    problem: Problem, checked: Verification, seconds: float | None = None, explains: bool = True
) -> Findings:
    """The intact flows are always whole. The rest shares the `seconds`.

    Unless it `explains`, it leaves out the reasons: the plan is then not one that anyone proposes.
    """
    model = network_model(problem).as_built(checked.shunt_mvar)
    problem, plan, deadline = model.problem, checked.plan, Deadline()
    with threadpool_limits(1):
        flows = Flows(model.operator(plan, deadline.poll), checked.worst_shed_mw)
        failures = Failures(model, has_mvar=flows.voltages is not None)
        reasons = Reasons(model, plan if explains else problem.empty_plan(), deadline)
        headroom = Headroom(problem, plan) if checked.feasible else None
        energy = EnergyBalance(model, checked, flows.meter) if flows.meter else None
        if seconds is not None:
            flows.operator.compile()
            deadline.start(seconds)
        if energy is not None:
            with deadline.part(0.6):
                energy.run_without_plan(deadline)
        if headroom is None:
            with deadline.part(0.4):
                failures.list_states(checked, deadline)
        if problem.states_per_period > 1:
            with deadline.part(0.6 if problem.period_count == 1 else 0.25):
                flows.run_contingencies(deadline)
        if seconds is not None:
            with deadline.part(0.6):
                reasons.try_likely_states(flows)
        if headroom is not None:
            with deadline.part(0.4):
                headroom.narrow(deadline)
            with deadline.part(0.2):
                headroom.locate(deadline)
        with deadline.part(1.0):
            reasons.try_all_states()
    return Findings(problem, model.wording, checked, flows, reasons, failures, headroom, energy)
