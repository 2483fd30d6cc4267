"""Compensation as an investment."""

import numpy as np
import pytest
from ac_cases import ac_problem, from_case, pypower_cost, random_case, two_buses
from solving import solve

from tep_runner import load_system
from tep_runner.evaluation.verification import verify
from tep_runner.formats.matpower.matlab import read_m_file
from tep_runner.formats.matpower.writer import write_expanded_case
from tep_runner.formats.shunts import shunt_rows


def needed_mvar(load_mw, reactance_pu=0.5):
    """To hold the far end at 0.95 p.u."""
    return 100 * (0.95**2 - np.sqrt(0.95**2 - (load_mw / 100 * reactance_pu) ** 2)) / reactance_pu


def test_the_least_size_is_built(tmp_path):
    problem = ac_problem(two_buses(tmp_path), shunt_cost=0.2)
    checked = verify(problem, problem.empty_plan())
    assert checked.feasible and checked.shunt_mvar[0, 0] == 0
    assert 0 <= checked.shunt_mvar[0, 1] - needed_mvar(100) <= 0.01
    assert checked.cost == checked.investment_cost == pytest.approx(0.2 * checked.shunt_mvar.sum())


def test_the_limit_holds(tmp_path):
    for most_mvar, is_enough in ((needed_mvar(100) + 0.001, True), (needed_mvar(100) - 0.1, False)):
        problem = ac_problem(two_buses(tmp_path), shunt_cost=0.0, shunt_max_mvar=float(most_mvar))
        assert verify(problem, problem.empty_plan()).feasible == is_enough


def test_the_worst_outage_and_each_stage_set_the_size(tmp_path):
    buses = "bus,stage,load_mw,v_min_pu,v_max_pu / 1,1,0,1,1 / 2,1,80,, / 1,2,0,1,1 / 2,2,100,,"
    system = two_buses(
        tmp_path, corridor="0,0.5,2,Inf,10,2", buses=buses, stages="stage,discount_factor / 1,1 / 2,0.5"
    )
    problem = ac_problem(system, "multistage_sc_resched", shunt_cost=1.0)
    checked = verify(problem, problem.empty_plan())
    first, second = needed_mvar(80), needed_mvar(100) - needed_mvar(80)
    assert [row.added_mvar for row in shunt_rows(problem, checked.shunt_mvar)] == pytest.approx(
        [first, second], abs=0.011
    )
    assert checked.cost == pytest.approx(first + 0.5 * second, abs=0.02)


@pytest.mark.parametrize("algo", ["anneal", "hybrid"])
@pytest.mark.parametrize(("shunt_cost", "circuits"), [(0.4, 0), (0.7, 1)])
def test_the_search_weighs_shunts_against_circuits(tmp_path, algo, shunt_cost, circuits):
    """One more circuit costs 10, and needs no compensation."""
    result = solve(ac_problem(two_buses(tmp_path), shunt_cost=shunt_cost), algo, stall=2)
    assert result.plan.added.sum() == circuits
    assert (
        result.cost
        == result.investment_cost
        == pytest.approx(min(10, shunt_cost * needed_mvar(100)), abs=0.01)
    )


def test_with_the_total_objective_shunts_pay_for_lower_losses(tmp_path):
    two_buses(tmp_path, 10, 8, corridor="0.1,0.1,1,Inf,10,0")
    sizes = []
    for shunt_cost in (1e-5, 1.0):
        problem = ac_problem(load_system(tmp_path, cost_unit=1e6), objective="total", shunt_cost=shunt_cost)
        sizes.append(verify(problem, problem.empty_plan()).shunt_mvar.sum())
    assert sizes == pytest.approx([8, 0], abs=0.2)


def test_the_expanded_case_holds_them(tmp_path):
    case = random_case(3)
    case["bus"][:, 3] = case["bus"][:, 2] * 1.5
    problem = ac_problem(from_case(tmp_path, case), shunt_cost=0.0)
    checked = verify(problem, problem.options.fullest_plan())
    assert checked.feasible and checked.shunt_mvar.any()
    write_expanded_case(problem, checked.plan, tmp_path / "expanded.m", 1.05 * checked.shunt_mvar[-1])
    again = ac_problem(load_system(tmp_path / "expanded.m"))
    assert verify(again, again.empty_plan()).feasible
    matrices = {name: each.values for name, each in read_m_file(tmp_path / "expanded.m").matrices.items()}
    assert pypower_cost(matrices | {"version": "2", "baseMVA": case["baseMVA"]}) > 0
