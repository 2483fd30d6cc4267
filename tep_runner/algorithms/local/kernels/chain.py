"""The bookkeeping around a move."""

from tep_runner.algorithms.local.kernels.data import DRAWS_PER_MOVE, Chain, Layout
from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.budgets import OVERSPENDING_PRICE


@small_kernel
def cost_change(layout: Layout, chain: Chain) -> tuple[float, float]:
    """The cost of what the trial adds to the current plan, and of what it takes away. Overspending counts."""
    spent, saved = 0.0, 0.0
    for at in range(chain.counts[0]["touched"]):
        corridor = chain.touched[at]
        for stage in range(len(chain.trial)):
            change = (chain.trial[stage, corridor] - chain.current[stage, corridor]) * layout.in_service_cost[
                stage, corridor
            ]
            spent, saved = spent + max(change, 0.0), saved + max(-change, 0.0)
    if len(layout.budget) > 0 and spent + saved > 0.0:
        change = OVERSPENDING_PRICE * (
            overspending(layout, chain.trial) - overspending(layout, chain.current)
        )
        spent, saved = spent + max(change, 0.0), saved + max(-change, 0.0)
    return spent, saved


@kernel
def overspending(layout: Layout, gross: Ints) -> float:
    """By how much a plan breaks the budgets, all together."""
    total = 0.0
    for budget in range(len(layout.budget)):
        spent = 0.0
        for stage in range(len(gross)):
            weight = layout.budget_weight[budget, stage]
            for option in range(len(layout.price) if weight != 0.0 else 0):
                spent += weight * layout.price[option] * (gross[stage, option] - layout.existing[option])
        total += max(spent - layout.budget[budget], 0.0)
    return total


@small_kernel
def copy_touched(chain: Chain, target: Ints, source: Ints) -> None:
    for at in range(chain.counts[0]["touched"]):
        for stage in range(len(target)):
            target[stage, chain.touched[at]] = source[stage, chain.touched[at]]


@small_kernel
def has_draws(chain: Chain) -> bool:
    return chain.counts[0]["draws"] + DRAWS_PER_MOVE < len(chain.draws)


@kernel
def list_overloaded(chain: Chain, overload: Floats, tolerance_mw: float, violation_mw: float) -> None:
    """Note where the current plan is overloaded, by period and corridor, for moves to aim at."""
    counts = chain.counts[0]
    counts["overloaded"] = 0
    for corridor in range(len(chain.overloaded) if violation_mw > 0.0 else 0):
        for period in range(len(overload)):
            if overload[period, corridor] > tolerance_mw:
                chain.overloaded[counts["overloaded"]] = corridor
                counts["overloaded"] += 1
                break
