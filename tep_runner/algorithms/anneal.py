"""A population of plans bred by short annealing walks. The algorithm to use for the cheapest plan."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from tep_runner.algorithms.algorithm import Algorithm, decision_count, fitted_lps, fitted_stop
from tep_runner.algorithms.annealing.annealer import Annealer
from tep_runner.algorithms.annealing.exchanges import Exchanger
from tep_runner.algorithms.annealing.guidance import Guided
from tep_runner.algorithms.annealing.perturbation import IteratedDescent, WithDescent
from tep_runner.algorithms.annealing.portfolio import Breeder, Generation, Portfolio
from tep_runner.algorithms.annealing.tuning import Guidance, Members, Perturbations, Runs, Shares, Walks
from tep_runner.algorithms.annealing.walks import Walker
from tep_runner.algorithms.moves import mean_circuit_cost, reinforced
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.problem.arrays import NONE, Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Amount, PositiveCount
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search


class Anneal(Algorithm):
    takes_start = shares_work = True

    population: PositiveCount | None = None
    diversity: Amount = 0.3  # the first distance between members, over the founders' mean distance
    moves_per_corridor: PositiveCount | None = None  # in one walk

    def default_stop(self, problem: Problem) -> Stop:
        lps = min(Runs.default_cycles * _cycle_lps(problem), Runs.most_default_lps)
        lps = int(lps * min(1, Runs.most_buses_in_full / problem.bus_count))
        return fitted_stop(
            problem,
            lps=fitted_lps(problem, lps // (Runs.rescheduling_divisor if problem.mode.rescheduling else 1)),
            stall=Runs.least_stall + Runs.stall_per_decision * decision_count(problem),
        )

    def compile(self, evaluator: Evaluator) -> None:
        if kernels := evaluator.for_compiling().analysis.kernels:
            Annealer.compile(kernels)
            kernels.compile_states()

    def run(self, search: Search) -> None:
        if search.start is not None:
            search.judge(search.start, 0.0)
        breeder, usual_size = self._breeder(search)
        size = self.population or usual_size
        if search.start is not None:
            breeder.founder(search.start)
        for cycle in itertools.count():
            progress = _cycle_clock(search)
            self._evolve(
                search, breeder, _founders(search, breeder, size, progress, cycle), size, progress, cycle
            )

    def _breeder(self, search: Search) -> tuple[Breeder, int]:
        """How to make plans, and how many to keep."""
        analysis, is_priced = search.analysis, search.problem.mode.is_priced
        if analysis.guide is not None:
            return Guided(search, analysis.guide, Anneal(population=1)), Guidance.members
        if search.evaluator.prices_slowly:
            return IteratedDescent(search), 1
        if analysis.kernels is None:  # which a walk needs
            return IteratedDescent(search) if is_priced else Exchanger(search), Members.with_exchanges
        sweep_work = search.shared(_sweep_work)
        walks_suffice = sweep_work <= Shares.quick_sweep_work
        is_quick = walks_suffice and analysis.by_power_flow and _has_few_multiple_outages(search.problem)
        size, moves = _quick_effort(search) if is_quick else _usual_effort(search)
        walker = Walker(search, moves := self.moves_per_corridor or moves, thorough=is_quick)
        if is_priced:
            walks = WithDescent(search, walker)
            portfolio = Portfolio(
                search, walks, IteratedDescent(search), Perturbations.walks_share, moves * sweep_work
            )
            return portfolio, size if walks_suffice else Members.with_exchanges
        if walks_suffice:
            return walker, size
        share = float(np.clip(Shares.quick_sweep_work / sweep_work, Shares.least, Shares.most_at_first))
        portfolio = Portfolio(search, walker, Exchanger(search), share, moves * sweep_work)
        return portfolio, size if share == Shares.most_at_first else Members.with_exchanges

    def _evolve(
        self,
        search: Search,
        breeder: Breeder,
        plans: list[Plan],
        size: int,
        progress: Callable[[], float],
        cycle: int,
    ) -> None:
        """Members must keep a distance that shrinks over the cycle, so no backbone takes over early."""
        problem, rng = search.problem, search.rng
        spread = float(_distances(problem, plans).mean())
        revision, generation = 0, search.shared(Generation)
        while (done := progress()) < 1:
            if revision != (revision := search.evaluator.revision):  # members may fail its new hours
                repaired = (
                    plan if search.judge(plan, 0.0).feasible else breeder.founder(plan) for plan in plans
                )
                plans = list(filter(None, repaired))
                if search.evaluator.prices_slowly:  # the new estimates may show a way on from the leader
                    plans = list(filter(None, [breeder.founder(search.leader)])) or plans
            plans += search.team.shared_plans(cycle)
            plans = [plan for plan in plans if plan not in search.evaluator.overruled]
            if not plans:
                return
            apart = self.diversity * spread * (1 - done) ** Members.closing_power
            apart += mean_circuit_cost(problem, plans[0]) * (1 - done)
            plans = survivors(problem, plans, size, apart, search.cost)
            count = len(plans)
            generation.members, generation.progress = plans.copy(), done
            for _ in range(max(1, size // 2 // search.team.size)):
                parent, donor = plans[rng.integers(count, size=2).min()], plans[rng.integers(count)]
                if child := breeder.offspring(parent, donor):
                    plans.append(breeder.merged(child, parent))
                    best, plans[0] = plans[0], breeder.merged(plans[0], plans[-1])
                    for plan in (plans[-1], plans[0]):
                        if plan not in (best, parent):
                            search.team.share(cycle, plan)
                search.end_iteration()


def _sweep_work(search: Search) -> int:
    """The work of judging one plan for each corridor, measured on the plan that builds least.

    Measure it once: a second look would find the verdict cached.
    """
    problem, before, plan = search.problem, search.analysis.work, search.problem.least_plan()
    if len(shifters := np.flatnonzero(problem.max_shift_rad * problem.options.room_in_stage(plan, 0))) > 0:
        plan = reinforced(problem, plan, 0, shifters[:1].tolist())  # one is enough to make every state an LP
    # Replacements slow walks and exchanges alike, so their part in the work is left out.
    share = float(np.mean(problem.options.takes_out == NONE)) ** (3 if search.analysis.by_power_flow else 2)
    for cutoff_mw in (0.0, np.inf):
        search.judge(plan, cutoff_mw)
        work = int((search.analysis.work - before) * problem.corridor_count * share)
        if work > Shares.quick_sweep_work:
            break  # a full judgement would take long, and tell no more
    return work


def _has_few_multiple_outages(problem: Problem) -> bool:
    """A thorough walk tries them all on most plans. The sweep's plan fails before it meets any."""
    contingencies = problem.contingencies
    return not contingencies.pairs.exist and len(contingencies.listed) <= problem.corridor_count


def _founders(
    search: Search, breeder: Breeder, size: int, progress: Callable[[], float], cycle: int
) -> list[Plan]:
    plans = [] if search.leader is None else [search.leader]
    search.shared(Generation).members = []
    wanted = size * (1 if search.evaluator.prices_slowly else Members.founders_per_member)
    while not plans or (len(plans) < wanted and progress() < Members.founding_share):
        if founder := breeder.founder():
            plans.append(founder)
            search.team.share(cycle, founder)
        search.end_iteration()
        plans += search.team.shared_plans(cycle)
    return plans


def survivors(
    problem: Problem, plans: list[Plan], count: int, apart: float, cost: Callable[[Plan], float]
) -> list[Plan]:
    """Cheapest first, each more than `apart` from those before it; failing that, the most distant."""
    plans = sorted(dict.fromkeys(plans), key=cost)
    distances, nearest, chosen = _distances(problem, plans), np.full(len(plans), np.inf), []
    for _ in range(min(count, len(plans))):
        chosen.append(pick := int(np.argmax(nearest > apart if nearest.max() > apart else nearest)))
        nearest = np.minimum(nearest, distances[pick])
        nearest[pick] = -np.inf
    return [plans[at] for at in sorted(chosen)]


def _distances(problem: Problem, plans: list[Plan]) -> Floats:
    """Between each two: the cost of the circuits that one has in service and the other has not.

    Equivalent corridors count as one, or copies of one plan would fill the population.
    """
    first, count = problem.system.corridors.first_equivalent, problem.corridor_count
    built = np.array([[np.bincount(first, stage, count) for stage in plan.built] for plan in plans])
    built = built.reshape(len(plans), -1)
    differs = np.ptp(built, axis=0) > 0
    costs = built[:, differs] * np.abs(problem.scaled.in_service.ravel()[differs])
    return cdist(costs, costs, "cityblock")


def _usual_effort(search: Search) -> tuple[int, int]:
    """The population size and the moves per corridor."""
    slowness = search.problem.bus_count * (1 if search.analysis.by_power_flow else Walks.redispatch_slowdown)
    return Members.usual, int(np.clip(Walks.bus_moves / slowness, Walks.fewest_moves, Walks.most_moves))


def _quick_effort(search: Search) -> tuple[int, int]:
    """The same where plans are judged quickly. A short cycle must still have room for many generations."""
    stop, problem = search.budget.stop, search.problem
    own_lps = min(stop.lps or np.inf, (stop.seconds or np.inf) * Runs.quick_lps_per_second)
    share = min(own_lps * search.team.size, _cycle_lps(problem), Runs.ample_lps) / Runs.ample_lps
    most_moves = Walks.most_quick_secure_moves if problem.mode.secure else Walks.most_quick_moves
    moves = round(min(most_moves * share**0.5, Walks.quick_bus_moves / problem.bus_count))
    size = round(Members.most_when_quick * share**Members.shrinking_power)
    return max(size, Members.with_exchanges), max(moves, Walks.fewest_quick_moves)


def _cycle_lps(problem: Problem) -> int:
    return max(Runs.least_cycle_lps, Runs.cycle_lps_per_decision_squared * decision_count(problem) ** 2)


def _cycle_clock(search: Search) -> Callable[[], float]:
    """How far a cycle that starts now has come. It is shortened to fit what is left of the budget."""
    stop = search.budget.stop
    first_lp = search.effort.lp_count
    first_second = search.seconds
    first_walk = search.budget.iterations
    lps = min(_cycle_lps(search.problem) / search.team.size, (stop.lps or np.inf) - first_lp)
    seconds = (stop.seconds or np.inf) - first_second
    return lambda: max(
        (search.effort.lp_count - first_lp) / max(lps, 1),
        (search.seconds - first_second) / max(seconds, 1e-3),
        (search.budget.iterations - first_walk) * search.team.size / Runs.most_cycle_walks,
    )
