"""The AC model against PYPOWER and hand-worked cases."""

import numpy as np
import pytest
from ac_cases import (
    ac_problem,
    from_case,
    from_tables,
    pypower_cost,
    pypower_flow,
    random_case,
    two_buses,
    with_circuits,
)
from pypower.api import case30, case39

from tep_runner.evaluation.verification import verify
from tep_runner.network.ac import program
from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.ac.guide import AcGuide
from tep_runner.network.ac.limits import what_is_unserved, what_limits
from tep_runner.network.ac.verifier import AcVerifier
from tep_runner.problem.contingencies import State

# Over a reactance of 0.5 p.u. from 1 p.u. to 0.95, with no MVAr at the far end: cos(angle) = 0.95.
MOST_MW = 100 * 0.95 * np.sqrt(1 - 0.95**2) / 0.5
LINES = "from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new"


def intact(problem, plan=None):
    return AcVerifier(problem, plan or problem.empty_plan()).operated(State(0))


@pytest.mark.parametrize("seed", range(8))
def test_pypower_confirms_every_operating_point(tmp_path, seed):
    case = random_case(seed)
    problem = ac_problem(from_case(tmp_path, case), "static_sc_resched")
    plan = problem.options.fullest_plan() if seed % 2 else problem.empty_plan()
    states, load_mw = AcVerifier(problem, plan), case["bus"][:, 2].sum()
    for state in problem.states(plan):
        checked = states.operated(state).checked
        solved = pypower_flow(with_circuits(case, problem.circuits_in(plan, state)), checked)
        bus, gen, branch = solved["bus"], solved["gen"], solved["branch"]
        assert bus[:, 7] * np.exp(1j * np.radians(bus[:, 8])) == pytest.approx(
            checked.point.voltage_pu, abs=1e-6
        )
        assert gen[:, 1] + 1j * gen[:, 2] == pytest.approx(checked.generation_mva[:2], abs=1e-6 * load_mw)
        mva = np.maximum(np.hypot(branch[:, 13], branch[:, 14]), np.hypot(branch[:, 15], branch[:, 16]))
        assert (mva <= branch[:, 5 if state.contingency < 0 else 6] * (1 + 1e-5)).all()
        assert (np.abs(np.diff(bus[branch[:, :2].astype(int) - 1, 8])) <= 12.0001).all()
        assert (np.abs(bus[:, 7] - 1) <= 0.060001).all() and (gen[:, 2] <= gen[:, 3] + 1e-6 * load_mw).all()


@pytest.mark.parametrize("case", [case30, case39])
def test_the_cheapest_dispatch_is_pypowers(tmp_path, case):
    problem = ac_problem(from_case(tmp_path, case(), cost_unit=8760), objective="total", min_generation=True)
    assert verify(problem, problem.empty_plan()).operating_cost == pytest.approx(
        pypower_cost(case()), rel=1e-4
    )


def test_derivatives_match_differences(tmp_path, monkeypatch):
    problem, made = ac_problem(from_case(tmp_path, random_case(1))), []
    monkeypatch.setattr(
        program, "Functions", lambda *given, real=program.Functions: made.append(real(*given)) or made[-1]
    )
    solver = AcVerifier(problem, problem.empty_plan()).solver
    solver.network.is_watched[:] = True
    AcGuide(solver).relaxation([State(0)])(problem.empty_plan(), problem.max_new, problem.circuit_cost[0])
    functions, rng = made[0], np.random.default_rng(0)
    x = rng.uniform(0.9, 1.1, len(functions.gradient(None)))
    duals, steps = rng.normal(size=len(functions.constraints(x))), 1e-6 * np.eye(len(x))

    def dense(places, values, height):
        matrix = np.zeros((height, len(x)))
        matrix[places] = values
        return matrix

    def jacobian(at):
        return dense(functions.jacobianstructure(), functions.jacobian(at), len(duals))

    def differences(function):
        return np.array([function(x + step) - function(x - step) for step in steps]).T / 2e-6

    assert jacobian(x) == pytest.approx(differences(functions.constraints), abs=1e-4)
    hessian = dense(functions.hessianstructure(), functions.hessian(x, duals, 1.0), len(x))
    assert hessian == pytest.approx(np.tril(differences(lambda at: duals @ jacobian(at))), abs=1e-4)


def test_voltage_limits_what_a_line_carries(tmp_path):
    found = intact(ac_problem(two_buses(tmp_path)))
    assert found.unserved == pytest.approx(100 - MOST_MW, abs=1e-4)
    assert what_is_unserved(found) == "sheds 40.673 MW at bus 2"
    assert "voltage at its minimum at bus 2" in what_limits(found)


@pytest.mark.parametrize(("short_mw", "is_served"), [(-1e-4, True), (5e-4, True), (2e-3, False)])
def test_the_verdict_turns_at_the_tolerance(tmp_path, short_mw, is_served):
    assert intact(ac_problem(two_buses(tmp_path, MOST_MW + short_mw))).is_served == is_served


def test_the_rating_holds_at_the_sending_end(tmp_path):
    """50 MVA at 1 p.u. lose 0.5^2 x 0.1 p.u. as MVAr, and the rest arrives as MW."""
    found = intact(ac_problem(two_buses(tmp_path, corridor="0,0.1,1,50,10,2")))
    assert found.unserved == pytest.approx(100 - np.sqrt(50**2 - 2.5**2), abs=1e-4)
    assert "full corridors: 1-2 (50 MVA each)" in what_limits(found)


def test_the_angle_limit_holds(tmp_path):
    corridors = f"{LINES},angle_max_deg / 1,2,0.5,1,Inf,1,0,10"
    found = intact(ac_problem(two_buses(tmp_path, corridors=corridors)))
    assert found.unserved == pytest.approx(100 - 100 * np.sin(np.radians(20)), abs=1e-4)
    assert "at their angle limit: 1-2 (10.0 degrees)" in what_limits(found)


def test_a_corridor_without_circuits_has_no_limits(tmp_path):
    corridors = f"{LINES},angle_max_deg / 1,2,0.5,1,Inf,1,0, / 1,2,0.1,0,1,1,1,1"
    assert intact(ac_problem(two_buses(tmp_path, load_mw=50, corridors=corridors))).is_served


def test_charging_that_no_one_can_absorb_is_named(tmp_path):
    generators = "generator,bus,capacity_mw,min_mvar,max_mvar / g,1,500,0,500"
    corridors = (
        "from_bus,to_bus,reactance_pu,charging_pu,existing,rating_mw,cost,max_new / 1,2,0.001,0.4,1,Inf,1,0"
    )
    found = intact(ac_problem(two_buses(tmp_path, 10, generators=generators, corridors=corridors)))
    assert found.unserved == pytest.approx(40, abs=0.05) and "MVAr too many" in what_is_unserved(found)


def test_a_mostly_reactive_load_is_not_shed_for_its_mw(tmp_path):
    """With no MW, 100 x 0.95 x 0.05 / 0.5 MVAr arrive."""
    buses = "bus,load_mw,load_mvar,v_min_pu,v_max_pu / 1,100,0,1,1 / 2,0.0001,30,,"
    assert intact(ac_problem(two_buses(tmp_path, buses=buses))).unserved == pytest.approx(30 - 9.5, abs=1e-3)


def test_islands_are_run_apart(tmp_path):
    system = from_tables(
        tmp_path,
        buses="bus,load_mw,load_mvar,shunt_mvar / a,0,0,0 / b,40,5,0 / c,20,5,0 / d,7,1,0 / e,0,0,30",
        generators="generator,bus,capacity_mw,min_mvar,max_mvar / g,a,50,-50,50 / h,c,30,-9,9 / idle,e,9,1,2",
        corridors=f"{LINES} / a,b,0.1,1,99,1,0 / c,d,0.1,0,99,1,1 / d,e,0.1,0,99,1,1",
    )
    found = intact(ac_problem(system))
    assert found.checked.shed_mw == pytest.approx([0, 0, 0, 7, 0], abs=1e-3)
    assert found.unserved == pytest.approx(7, abs=1e-3) and "no circuit joins buses d, e" in what_limits(
        found
    )


def test_a_link_carries_mw_alone(tmp_path):
    corridors = f"{LINES},kind / 1,2,0.5,1,Inf,1,0,ac / 1,2,,2,15,1,0,dc"
    found = intact(ac_problem(two_buses(tmp_path, corridors=corridors)))
    assert found.unserved == pytest.approx(100 - MOST_MW - 30, abs=1e-4)


@pytest.mark.parametrize(("capacity_mw", "is_served"), [(53, True), (50.5, False)])
def test_a_fixed_dispatch_rises_by_the_losses(tmp_path, capacity_mw, is_served):
    """50 MW over a resistance of 0.05 p.u. lose about 1.3."""
    generators = f"generator,bus,capacity_mw,dispatch_mw / g,1,{capacity_mw},50"
    system = two_buses(tmp_path, 50, corridor="0.05,0.1,1,Inf,10,2", generators=generators)
    assert intact(ac_problem(system, "static")).is_served == is_served


def test_covering_losses_is_no_redispatch(tmp_path):
    generators = "generator,bus,capacity_mw,dispatch_mw / far,1,500,100 / near,2,500,0"
    system = two_buses(tmp_path, corridor="0,0.01,1,60,10,2", generators=generators)
    assert intact(ac_problem(system, "static")).unserved == pytest.approx(40, abs=0.01)
    assert intact(ac_problem(system)).is_served


def test_a_lost_generator_takes_its_mvar_along(tmp_path):
    generators = "generator,bus,capacity_mw / far,1,500 / twin,1,500 / near,2,1"
    problem = ac_problem(
        two_buses(tmp_path, generators=generators), "static_sc_resched", generator_outages=True, outages=()
    )
    checked = verify(problem, problem.empty_plan())
    assert checked.failing_count == 1 and checked.load_shed_mw == pytest.approx(100 - MOST_MW, abs=1e-4)
    assert problem.describe(next(iter(checked.shed_mw))) == "outage of generator near"


def test_the_check_takes_no_point_on_trust(tmp_path):
    problem = ac_problem(two_buses(tmp_path, 50, corridor="0.01,0.1,1,60,10,2"))
    good = intact(problem).checked
    voltage_pu = good.point.voltage_pu

    def unserved(conditions=good.conditions, **changed):
        return CheckedPoint(problem, conditions, good.point._replace(**changed)).unserved

    assert unserved() < 1e-3 < unserved(voltage_pu=voltage_pu * [1, np.exp(1e-4j)])
    assert unserved(voltage_pu=voltage_pu * 0) == pytest.approx(50)
    assert unserved(voltage_pu=voltage_pu * 1.001) == unserved(voltage_pu=voltage_pu * np.nan) == np.inf
    assert unserved(good.conditions._replace(rating_mva=np.array([50.0]))) == np.inf
    assert unserved(link_mw=np.array([1.0])) == np.inf


def test_an_hour_without_load_still_feeds_its_shunts(tmp_path):
    buses = "bus,load_mw,shunt_mw,profile / 1,0,0, / 2,40,1,day"
    problem = ac_problem(two_buses(tmp_path, buses=buses, profiles="hour,day / 1,1 / 2,0.01"))
    assert verify(problem, problem.empty_plan()).feasible


def test_a_condenser_can_fail(tmp_path):
    generators = "generator,bus,capacity_mw / far,1,500 / twin,1,500 / condenser,2,0"
    problem = ac_problem(
        two_buses(tmp_path, generators=generators), "static_sc_resched", generator_outages=True, outages=()
    )
    assert verify(problem, problem.empty_plan()).load_shed_mw == pytest.approx(100 - MOST_MW, abs=1e-4)


def test_a_negative_dispatch_gives_no_mvar(tmp_path):
    buses = "bus,load_mw,dispatch_mw,v_min_pu,v_max_pu / 1,0,200,1,1 / 2,90,-10,,"
    system = from_tables(tmp_path, buses=buses, corridors=f"{LINES} / 1,2,0.5,1,Inf,1,0")
    assert intact(ac_problem(system, "static")).unserved == pytest.approx(100 - MOST_MW, abs=1e-3)
