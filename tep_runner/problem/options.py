"""What can be built. A plan says how often each option is taken in each stage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import NONE
from tep_runner.problem.plan import Plan
from tep_runner.problem.system import System


@dataclass(frozen=True, eq=False)
class Options:
    """Option k puts one circuit into corridor k, and may take an existing one of another corridor out.

    Plans become networks here, and in the kernels' `_set_circuits`. docs/architecture.md lists the code that
    still assumes that no option takes anything out.
    """

    existing: Ints  # circuits, by corridor
    takes_out: Ints  # by option: that other corridor, or NONE
    # By stage and option:
    cost: Floats  # discounted
    least_built: Ints  # by the end of that stage
    most_built: Ints

    @classmethod
    def new_circuits(cls, system: System, discount: Floats) -> "Options":
        """One more circuit in each corridor, in the system's last stages: one for each discount factor."""
        lines, last = system.corridors, len(system.discount_factors)
        stage = np.arange(1, last + 1)[-len(discount) :, None]
        return cls(
            existing=lines.existing,
            takes_out=np.full(len(lines), NONE),
            cost=np.outer(discount, lines.cost),
            least_built=lines.min_new * (stage == last),
            most_built=lines.max_new * (stage >= lines.earliest_stage),
        )

    @cached_property
    def replacing(self) -> Ints:
        """The options that take a circuit out."""
        return np.flatnonzero(self.takes_out != NONE)

    def circuits(self, plan: Plan) -> Ints:
        """All that are in service, by stage and corridor."""
        return self._with_removals(plan.built + self.existing, -1)

    def plan_with(self, circuits: Ints) -> Plan:
        """The plan that has these in service."""
        return Plan.from_built(self._with_removals(circuits.copy(), 1) - self.existing)

    def cost_of(self, plan: Plan) -> float:
        """The discounted investment, in the user's money."""
        return float(np.vdot(self.cost, plan.added))

    def allows(self, plan: Plan) -> bool:
        """Whether the plan undoes nothing, keeps to its ranges, and takes out no more circuits than exist."""
        built = plan.built
        if ((plan.added < 0) | (built < self.least_built) | (built > self.most_built)).any():
            return False
        return len(self.replacing) == 0 or bool((self.circuits(plan) >= built).all())

    def fitted(self, plan: Plan) -> Plan:
        """The nearest plan that keeps to the ranges."""
        return (
            plan if self.allows(plan) else Plan.from_built(plan.built.clip(self.least_built, self.most_built))
        )

    def room(self, plan: Plan) -> Ints:
        """How many more times each option may be taken."""
        return self.most_built[-1] - plan.added.sum(axis=0)

    def empty_plan(self) -> Plan:
        return Plan(np.zeros(self.cost.shape))

    def least_plan(self) -> Plan:
        """What `min_new` asks for, as late as it can be."""
        return Plan.from_built(self.least_built)

    def fullest_plan(self) -> Plan:
        return Plan.from_built(self.most_built)

    def _with_removals(self, circuits: Ints, sign: int) -> Ints:
        for option in self.replacing.tolist():
            circuits[:, self.takes_out[option]] += sign * (circuits[:, option] - self.existing[option])
        return circuits
