import numpy as np
import pytest
from networks import bundled, network, plan_of, three_bus

from tep_runner.evaluation.verification import verify
from tep_runner.planning.posing import make_problem
from tep_runner.problem.contingencies import State
from tep_runner.problem.diagnosis import why_hopeless
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def test_static_plans_for_the_last_stage_undiscounted():
    static, staged = bundled("colombian93", "static"), bundled("colombian93", "multistage")
    assert static.injections.load_mw.sum(axis=1) == pytest.approx([14559])
    assert static.cost(static.empty_plan().changed((0, 0, 1))) == pytest.approx(34.19)
    assert staged.cost(staged.empty_plan().changed((2, 0, 1))) == pytest.approx(34.19 * 0.478)


def test_new_circuits_fail_too():
    problem = bundled("garver6", "static_sc")
    assert set(problem.states(plan_of(problem, n2_6=1))) - set(problem.states(plan_of(problem))) == {
        State(0, 8)
    }


def test_missing_column_is_named():
    with pytest.raises(InputError, match="colombian93 has no column capacity_mw"):
        bundled("colombian93", "static_resched")


def test_listed_outages_by_number_or_buses():
    assert np.flatnonzero(
        bundled("garver6", "static_sc", outages=(1, "6-2")).contingencies.can_fail
    ).tolist() == [0, 8]
    with pytest.raises(InputError, match="'2-9' is no corridor"):
        bundled("garver6", "static_sc", outages=("2-9",))


def test_outages_by_loading_come_from_the_plan_without_security():
    # In Garver's plan of cost 200, 4-6 carries 94%, 3-5 93.5%, 2-6 89% and the rest at most 62%.
    problem = make_problem(bundled("garver6", "static").system, Mode(name="static_sc", outage_loading=0.9))
    assert [problem.system.corridor_name(k) for k in np.flatnonzero(problem.contingencies.can_fail)] == [
        "3-5",
        "4-6",
    ]


def test_security_never_vanishes_without_a_word(caplog):
    for option, percent, ratio in (("outage_loading", 90, "0.9"), ("emergency_factor", 120, "1.2")):
        with pytest.raises(InputError, match=f"for {percent}% write {ratio}"):
            Mode.parse({"name": "static_sc", option: percent}, "mode")
    half_loaded = network([(0, [0, 50], [50, 0], [50, 0])], [(0, 1, 0.1, 2, 50, 1, 1)])
    make_problem(half_loaded, Mode(name="static_sc", outage_loading=0.9))
    assert "no security at all" in caplog.text


@pytest.mark.parametrize(
    ("options", "shed_mw"), [({}, 30), ({"emergency_factor": 1.2}, 20), ({"resched_after_outage": True}, 5)]
)
def test_security_options(options, shed_mw):
    system = network([(0, [0, 80], [80, 0], [80, 25])], [(0, 1, 0.1, 2, 50, 1, 1)])
    problem = Problem(system, Mode(name="static_sc", **options))
    assert verify(problem, problem.empty_plan()).shed_mw == pytest.approx({State(0): 0, State(0, 0): shed_mw})


def test_security_options_are_refused_without_security():
    with pytest.raises(InputError, match="emergency_factor needs an N-1 mode"):
        Mode.parse({"name": "static", "emergency_factor": 1.2})


def test_max_new_caps_and_never_raises():
    assert three_bus().with_max_new(2).corridors.max_new.tolist() == [2, 2, 2]
    assert three_bus().with_max_new(9).corridors.max_new.tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    ("dispatch", "max_new", "cause"),
    [(50, 1, "demand of 80.000 MW is above the 50.000 MW"), (80, 0, "load at bus 2 lacks 80.000 MW")],
)
def test_hopeless_problems_are_explained(dispatch, max_new, cause):
    system = network([(0, [0, 80], [dispatch, 0], [dispatch, 0])], [(0, 1, 0.1, 0, 100, 1, max_new)])
    assert cause in why_hopeless(Problem(system, Mode()))
