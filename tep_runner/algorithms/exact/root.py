"""Rounds of cuts on a model's linear relaxation, before any branching."""

from collections.abc import Callable

from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.investment import Cut
from tep_runner.problem.arrays import Floats
from tep_runner.search.search import Search

_MOST_ROUNDS = 100
_STALL_ROUNDS, _LEAST_GAIN = 5, 0.002  # of the bound, over so many rounds


def cut_root(
    search: Search,
    model: ExpansionModel,
    separate: Callable[[Floats], list[Cut]],
    on_bound: Callable[[float], None],
) -> None:
    """Only the cuts that bind at the end stay in the model."""
    program, bounds = model.program, []
    while True:
        search.spend(1)
        if not program.solve():
            return
        bounds.append(program.objective)
        on_bound(bounds[-1])
        gain = bounds[-1] - bounds[-1 - _STALL_ROUNDS] if len(bounds) > _STALL_ROUNDS else None
        is_spent = len(bounds) > _MOST_ROUNDS or (gain is not None and gain <= _LEAST_GAIN * abs(bounds[-1]))
        cuts = [] if is_spent else separate(program.values()[model.investment.binaries])
        if not cuts:
            return model.investment.drop_idle_cuts()
        model.investment.add_cuts(cuts)
