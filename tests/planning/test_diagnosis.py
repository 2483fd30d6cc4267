import oracle
import pytest
from commands import result_in, runner
from networks import DATA, failing_input, network
from solving import ALGORITHMS, solve

from tep_runner.formats.tables.writer import write_folder
from tep_runner.network.dc import impossibility
from tep_runner.network.dc.model import DcModel
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def fixed(load, dispatch, rows, mode="static", **columns):
    return Problem(network([(0, load, dispatch, dispatch)], rows, **columns), Mode(name=mode))


def lopsided():
    """The ratings sum to 110 MW, but the voltage law puts 80 of the 100 MW on the 60 MW candidate."""
    return fixed([0, 100], [100, 0], [(0, 1, 0.4, 1, 50, 9, 0), (0, 1, 0.1, 0, 60, 7, 1)])


@pytest.mark.parametrize("algo", ALGORITHMS)
@pytest.mark.parametrize(("name", "bus"), [("starved_bus.m", 3), ("starved_bus_in_large_case.m", 151)])
def test_a_starved_bus_is_named_before_any_search(algo, name, bus):
    result = solve(failing_input(name), algo)
    assert (result.status, result.lp_count) == ("infeasible", 0)
    assert f"(intact) sheds 10.000 MW: bus {bus} needs 210.000 MW; full corridors: " in result.reason
    assert result.reason.count(f"-{bus} (100.000 MW)") == 2


def test_an_outage_that_no_plan_survives_is_named():
    rows = [(0, 1, 0.1, 1, 200, 1, 3), (1, 2, 0.1, 1, 50, 1, 1)]
    reason = DcModel(fixed([0, 10, 80], [90, 0, 0], rows, "static_sc")).why_impossible()
    assert "(outage of 2-3) sheds 30.000 MW: bus 3 needs 80.000 MW; full corridors: 2-3 (50.000 MW)" in reason


def test_a_generator_that_cannot_export_is_named():
    rows = [(0, 1, 0.1, 1, 40, 1, 1), (1, 2, 0.1, 1, 200, 1, 1), (2, 3, 0.1, 1, 200, 1, 1)]
    reason = DcModel(fixed([0, 30, 30, 40], [100, 0, 0, 0], rows)).why_impossible()
    assert "20.000 MW at bus 1 cannot get out; full corridors: 1-2 (80.000 MW)" in reason


def test_a_phase_shifter_that_overloads_its_loop_is_named():
    rows = [(0, 1, 0.1, 1, 50, 1, 0), (0, 1, 0.1, 1, 50, 1, 0)]
    assert (
        "shift or angle range of 1-2"
        in DcModel(fixed([0, 10], [10, 0], rows, shift_deg=[30, 0])).why_impossible()
    )


def test_building_everything_may_be_worse_than_building_nothing():
    problem = fixed([0, 100], [100, 0], [(0, 1, 0.4, 1, 100, 9, 0), (0, 1, 0.01, 0, 10, 7, 1)])
    assert not oracle.is_feasible(problem, problem.options.fullest_plan())
    assert DcModel(problem).why_impossible() is None


def test_an_outage_past_the_first_look_is_found_from_the_nearest_miss(monkeypatch):
    monkeypatch.setattr(impossibility, "_likeliest_states", lambda problem, lp: [])
    result = solve(fixed([0, 80], [80, 0], [(0, 1, 0.1, 1, 50, 1, 1)], "static_sc"), "cha")
    assert result.status == "infeasible" and result.lp_count > 0 and "outage of 1-2" in result.reason


@pytest.mark.parametrize("algo", sorted(set(ALGORITHMS) - {"milp"}))
def test_without_a_proof_the_nearest_miss_is_explained(algo):
    result = solve(lopsided(), algo)
    assert result.status == "not_found"
    assert result.nearest_miss == (
        "at a cost of 7.000, the network (intact) sheds 25.000 MW: bus 2 needs 100.000 MW; "
        "full corridors: 1-2 (60.000 MW)"
    )


def test_milp_keeps_most_of_its_budget_for_the_proof():
    result = solve(lopsided(), "milp", lps=30)
    assert result.status == "infeasible" and "branch and bound" in result.reason


def test_the_command_says_why(tmp_path):
    common = ("system=custom", "tracking.enabled=false", "algo=cha")
    done = runner(tmp_path, *common, f"system.path={DATA / 'failing/starved_bus.m'}")
    assert done.returncode == 1 and "bus 3 needs 210.000 MW" in done.stderr
    write_folder(lopsided().system, tmp_path / "net")
    done = runner(tmp_path, *common, "system.path=net", "hydra.run.dir=out")
    assert done.returncode == 1 and result_in(tmp_path / "out")["nearest_miss"] in done.stdout
    assert (tmp_path / "out/nearest_plan.csv").read_text().endswith("1,2,1,2,1,7\n")
