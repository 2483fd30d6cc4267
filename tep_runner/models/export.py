"""The whole mixed-integer model, with every operating state, as a file for another solver."""

from pathlib import Path

import highspy
import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.models.expansion import ExpansionModel, ModelName
from tep_runner.models.highs_tree import set_integer
from tep_runner.models.investment import Levels
from tep_runner.problem.errors import InputError
from tep_runner.problem.problem import Problem

MAX_FLOW_COLUMNS = 2_000_000
_HIGHS_INFINITY = 1e19  # it would take a cost of 1e20 for infinite


def export_model(problem: Problem, name: ModelName, path: Path) -> None:
    """The binary s2_c9_n3 is 1 if in stage 2 corridor 9 has at least 3 new circuits in service.

    Where circuits can be replaced, s2_c9_k3 says that it has at least 3 above the fewest that it can have.
    Projects are numbered on from the last corridor.
    """
    columns = problem.state_count(None) * len(Levels(problem).level)
    if columns > MAX_FLOW_COLUMNS:
        raise InputError(
            f"export: the model would have {columns:,} flow columns, past the limit of {MAX_FLOW_COLUMNS:,}; "
            "lower system.max_new, list fewer mode.outages or give fewer hours"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()  # fails here, with a reason, where HiGHS would not
    # The file's objective is in the user's money, with no cost capped.
    model = ExpansionModel(
        problem, name, Effort(), cost_unit=1 / problem.scaled.unit, most_cost=_HIGHS_INFINITY
    )
    model.add_intact_states()
    for state in sorted(problem.possible_states()):
        model.add_state(state)
    investment, highs = model.investment, model.program.highs
    set_integer(model.program, investment.binaries)
    names = [f"x{column}" for column in range(highs.getNumCol())]
    for (stage, at), column in np.ndenumerate(investment.at_least):
        letter = "n" if investment.is_option[at] else "k"
        names[column] = f"s{stage + 1}_c{investment.corridor[at] + 1}_{letter}{investment.level[at]}"
    named = highs.getLp()
    named.col_names_ = names
    highs.passModel(named)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise InputError(f"{path}: HiGHS could not write the model")
