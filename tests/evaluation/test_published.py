import pytest
from networks import plan_of, printed_plan, printed_rows, three_bus

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import verify
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

PATHS = [EvaluatorSettings(), EvaluatorSettings(violation="shedding"), EvaluatorSettings(path="lp")]


@pytest.mark.parametrize("row", printed_rows("results"), ids=lambda row: row["plan"])
def test_every_path_agrees_with_the_printed_plan(row):
    problem, plan = printed_plan(int(row["plan"]))
    feasible = float(row["worst_shed_mw"]) == 0
    checked = verify(problem, plan)
    assert checked.cost == pytest.approx(float(row["cost"]), abs=6e-4)
    assert checked.load_shed_mw == pytest.approx(float(row["worst_shed_mw"]), abs=6e-3)
    assert checked.feasible == feasible
    for settings in PATHS:
        evaluator = Evaluator(problem, settings)
        assert evaluator.judge(plan).feasible == feasible
        failing = evaluator.failing_states(plan)
        intact_mw = max((mw for state, mw in failing.items() if state.is_intact), default=0)
        assert intact_mw == pytest.approx(float(row["worst_intact_shed_mw"]), abs=6e-4)
        assert sum(not state.is_intact for state in failing) == int(row["failing_outages"] or 0)


@pytest.mark.parametrize("settings", PATHS)
def test_three_bus_example(settings):
    problem = Problem(three_bus(), Mode(name="static_sc"))
    evaluator = Evaluator(problem, settings)
    before = {State(0): 6, State(0, 0): 28, State(0, 1): 26, State(0, 2): 11.6}
    assert evaluator.failing_states(problem.empty_plan()) == pytest.approx(before, abs=0.05)
    after = {State(0, 0): 44 / 3, State(0, 1): 6}  # worked by hand; the thesis cuts 14.67 to 14
    assert evaluator.failing_states(plan_of(problem, n1_3=1)) == pytest.approx(after)
    assert evaluator.judge(plan_of(problem, n1_3=1, n1_2=1)).feasible
