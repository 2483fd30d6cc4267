"""What can be built. A plan says how often each option is taken in each stage."""

from collections.abc import Iterable

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.corridors import NEVER
from tep_runner.problem.plan import Plan
from tep_runner.problem.rules import follow, narrowed, offenders, rules_of, spare_in_pool
from tep_runner.problem.system import System


class Options:
    """Option k is row k of the system's corridors.

    Most put one circuit into that row. One that replaces also takes an existing circuit of another row out.
    Switching a circuit out, or a project, puts none in. Plans become networks here, and in the kernels'
    `in_service`. Arrays are by stage and option, unless they say otherwise.
    """

    def __init__(self, system: System, discount: Floats, is_static: bool = False) -> None:
        """For the system's last stages: one for each discount factor."""
        rows, last = system.corridors, len(system.discount_factors)
        stage = np.arange(1, last + 1)[-len(discount) :, None]
        self.rules = rules_of(rows)
        # By option:
        self.price, self.has_circuit, self.takes_out = rows.cost, rows.has_circuit, rows.replaces
        # The projects that build a generator or a store.
        self.adds_supply: Bools = rows.is_project & np.isin(rows.project, list(system.project_buses))
        self._original, self.replacing = rows.existing, np.flatnonzero(rows.replaces != NONE)

        self.cost: Floats = np.outer(discount, rows.cost)  # discounted
        is_due = (rows.latest_stage < NEVER) & ((stage >= rows.latest_stage) | is_static)
        self.least_built, self.most_built = narrowed(  # by the end of that stage
            self.rules,
            np.maximum(rows.min_new * (stage == last), is_due),
            rows.max_new * (stage >= rows.earliest_stage),
        )
        self.existing: Ints = rows.existing * (stage <= rows.last_stage)  # that have not retired
        # What any plan has in service, at least and at most:
        self.fewest_circuits = (self.existing - self.taken_out(self.most_built)).clip(min=0)
        self.most_circuits: Ints = self.existing + self.most_built * self.has_circuit
        # Once the circuits that a row replaces have retired, it is a new circuit like any other.
        self.replaces: Bools = (self.takes_out != NONE) & (self.existing[:, self.takes_out] > 0)
        self.adds_circuit: Bools = self.has_circuit & ~self.replaces
        self.has_rules = bool(self.rules.is_bound.any())
        self.only_adds = bool(self.adds_circuit.all() and (self.existing == rows.existing).all())

    def circuits(self, plan: Plan) -> Ints:
        """All that are in service, by stage and corridor."""
        built = plan.built
        if self.only_adds:
            return built + self.existing
        return built * self.has_circuit + (self.existing - self.taken_out(built)).clip(min=0)

    def taken_out(self, built: Ints) -> Ints:
        """The existing circuits that these options replace, by stage and corridor."""
        taken = np.zeros_like(built)
        np.add.at(taken.T, self.takes_out[self.replacing], built.T[self.replacing])
        return taken

    def gross(self, plan: Plan) -> Ints:
        """How the compiled moves hold a plan: its circuits, as if every option added one and none left."""
        return plan.built + self._original

    def plan_with(self, gross: Ints) -> Plan:
        return Plan.from_built(gross - self._original)

    def cost_of(self, plan: Plan) -> float:
        """The discounted investment, in the user's money."""
        return float(np.vdot(self.cost, plan.added))

    def invested(self, plan: Plan) -> Floats:
        """By stage, undiscounted."""
        return plan.added @ self.price

    def allows(self, plan: Plan) -> bool:
        """Whether the plan undoes nothing, and keeps to its ranges and rules. Budgets do not count here."""
        built = plan.built
        if ((plan.added < 0) | (built < self.least_built) | (built > self.most_built)).any():
            return False
        return not (self.has_rules and offenders(self.rules, built).any())

    def changed(self, plan: Plan, *changes: tuple[int, int, int]) -> Plan:
        """`Plan.changed`, with what the rules ask for that."""
        return self.followed(plan.changed(*changes), plan)

    def followed(self, plan: Plan, before: Plan) -> Plan:
        """The plan with what the rules ask for its changes. It need not be allowed.

        A project comes or goes whole, and what is added takes the place of others in a full pool.
        """
        if not self.has_rules:
            return plan
        rules, built, earlier = self.rules, plan.built, before.built
        if len(rules.projects) > 0:
            whole = rules.size * np.where(built > earlier, built > 0, built >= rules.size)
            built = np.where(rules.project == NONE, built, np.maximum.accumulate(whole))
        elif (spare_in_pool(rules, built) >= 0).all():
            return plan
        changed = np.flatnonzero(rules.is_bound & (built != earlier).any(axis=0))
        has_fallen = np.asarray((built <= earlier).all(axis=0))
        follow(rules, built, self.least_built, sorted(changed.tolist(), key=has_fallen.__getitem__))
        return Plan.from_built(built)

    def fitted(self, plan: Plan, before: Plan | None = None) -> Plan:
        """A near plan that is allowed. Its changes from `before` are kept where they can be."""
        if self.allows(plan):
            return plan
        plan = Plan.from_built(plan.built.clip(self.least_built, self.most_built))
        if not self.has_rules:
            return plan
        least = self.least_plan()
        for earlier in filter(None, (before, least)):
            if self.allows(followed := self.followed(plan, earlier)):
                return followed
        bound = np.flatnonzero(self.rules.is_bound & (plan.built != least.built).any(axis=0))
        return self._taken_in_turn(plan, Plan(np.where(self.rules.is_bound, least.added, plan.added)), bound)

    def _taken_in_turn(self, wanted: Plan, plan: Plan, options: Iterable[int]) -> Plan:
        for option in options:
            trial = Plan(np.where(np.arange(len(self.price)) == option, wanted.added, plan.added))
            plan = trial if self.allows(trial := self.followed(trial, plan)) else plan
        return plan

    def room(self, plan: Plan) -> Ints:
        """How many more times each option may be taken."""
        return self.room_in_stage(plan, len(plan.added) - 1)

    def room_in_stage(self, plan: Plan, stage: int) -> Ints:
        """The same by the end of a stage, without taking another's place. One may be brought forward."""
        room = self.most_built[stage] - plan.added[: stage + 1].sum(axis=0)
        if not self.has_rules:
            return np.asarray(room)
        rules, built = self.rules, plan.built
        room = np.minimum(room, spare_in_pool(rules, built) + built[-1] - built[stage]).clip(min=0)
        if len(rules.projects) == 0:
            return np.asarray(room)
        is_blocked = np.zeros(len(room) + 1, dtype=bool)  # NONE finds the last
        is_blocked[rules.project[(rules.project != NONE) & (room + built[stage] < rules.size)]] = True
        for project in rules.projects:
            is_blocked[project] |= is_blocked[rules.requires[project]]
        return np.where(is_blocked[rules.project], 0, room)

    def shared_out(self, cost: Floats, built: Ints) -> Floats:
        """Each option's `cost`; in a project, its circuits' equal shares of all that comes with them.

        `built` is that of one stage, and says which of the required projects are there already.
        """
        rules = self.rules
        if len(rules.projects) == 0:
            return cost
        whole = np.bincount(rules.project + 1, rules.size * cost)[1:]
        for project in rules.projects[rules.requires[rules.projects] != NONE]:
            whole[project] += whole[rules.requires[project]] * (built[rules.requires[project]] == 0)
        circuits = np.bincount(rules.project + 1, rules.size * self.has_circuit)[1:].clip(min=1)
        return np.where(rules.project == NONE, cost, (whole / circuits)[rules.project])

    def net_worth(self, worth: Floats, circuits: Ints, rating_price: Floats, rating_mw: Floats) -> Floats:
        """Each option's worth to first order, from that of one more circuit in each row.

        A replacement is worth its circuit less the old one, and what it adds to a rating that binds.
        """
        if self.only_adds:
            return worth
        old = self.takes_out
        added_mw = np.where(self.has_circuit, rating_mw - rating_mw[old], rating_mw[old]).clip(min=0)
        change = rating_price[old] * added_mw - worth[old]
        return np.asarray(worth * self.has_circuit + change * ((old != NONE) & (circuits[old] > 0)))

    def empty_plan(self) -> Plan:
        return Plan(np.zeros(self.cost.shape))

    def least_plan(self) -> Plan:
        """What `min_new` and `latest_stage` ask for, as late as it can be."""
        return Plan.from_built(self.least_built)

    def fullest_plan(self) -> Plan:
        """Every new circuit and plant that can go with the others, and only the replacements that must be."""
        wanted = np.where(self.adds_circuit.any(axis=0) | self.adds_supply, self.most_built, self.least_built)
        return self.fitted(Plan.from_built(wanted))
