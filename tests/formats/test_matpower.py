"""Cases that trip up readers. Each is small enough to work by hand."""

import numpy as np
import pytest
from scipy.io import savemat
from solving import solve

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import verify
from tep_runner.formats.matpower.writer import write_expanded_case
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.tables.writer import data_hash
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


def bus(number, load=0, kind=1, shunt=0):
    return f"{number} {kind} {load} 0 {shunt} 0 1 1 0 230 1 1.1 0.9"


def gen(at, mw, status=1, pmax=None, pmin=0):
    return f"{at} {mw} 0 0 0 1 100 {status} {mw if pmax is None else pmax} {pmin}"


def branch(start, end, rating, x=0.1, status=1, tap=0, shift=0, rate_b=0, angle=360):
    return f"{start} {end} 0 {x} 0 {rating} {rate_b} 0 {tap} {shift} {status} {-angle} {angle}"


TWO_BUSES, ONE_GENERATOR = (bus(1), bus(2, 100)), (gen(1, 100),)


def case(buses=TWO_BUSES, gens=ONE_GENERATOR, branches=(), after="", base=100):
    matrices = {"bus": buses, "gen": gens, "branch": branches}
    body = "".join(
        f"mpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"
        for name, rows in matrices.items()
    )
    return f"function mpc = test\nmpc.version = '2';\nmpc.baseMVA = {base};\n{body}{after}"


def load(tmp_path, text, **options):
    (tmp_path / "case.m").write_text(text)
    return SystemSettings(path=str(tmp_path / "case.m"), **{"candidates": "duplicate"} | options).load()


LINE = branch(1, 2, 60)
# Name: the case, its mode, what it sheds as it stands, and its optimum. A circuit of x = 0.1 costs 11.
CASES = {
    "branch out of service": (case(branches=[LINE, branch(1, 2, 60, status=0)]), "static", 40, 11),
    "generator out of service": (
        case(gens=[gen(1, 100), gen(2, 100, status=0)], branches=[LINE]),
        "static",
        40,
        11,
    ),
    "gaps in bus numbers": (
        case([bus(900, 100), bus(7)], [gen(7, 100)], [branch(7, 900, 60)]),
        "static",
        40,
        11,
    ),
    "generators at one bus": (
        case(gens=[gen(1, 70), gen(2, 10), gen(2, 20)], branches=[LINE]),
        "static",
        10,
        11,
    ),
    "parallel both ways": (case(branches=[branch(1, 2, 40), branch(2, 1, 40)]), "static", 20, 11),
    # x = -0.2 beside 0.1: the first carries twice the transfer, and the second sends half of that back.
    "negative reactance": (case(branches=[branch(1, 2, 150), branch(1, 2, 150, x=-0.2)]), "static", 25, 11),
    "negative load": (case([bus(1, -100), bus(2, 100)], [gen(1, 0)], [LINE]), "static", 80, 11),
    # A shift of 0.04 rad moves 20 MW to the other line, whose 60 MW then allow a transfer of 80.
    "phase shifter": (case(branches=[LINE, branch(1, 2, 60, shift=np.degrees(0.04))]), "static", 20, 11),
    "tap ratio": (case(branches=[LINE, branch(1, 2, 60, tap=2)]), "static", 10, 11),
    "Inf limits": (
        case(gens=[gen(1, 0, pmax="Inf", pmin="-Inf")], branches=[branch(1, 2, "Inf")]),
        "static_resched",
        0,
        0,
    ),
    "rateA 0": (case(branches=[branch(1, 2, 0)]), "static", 0, 0),
    "angle limit": (case(branches=[branch(1, 2, 0, angle=np.degrees(0.07))]), "static", 30, 11),
    "another base": (
        case(branches=[branch(1, 2, 0, x=1, angle=np.degrees(0.07))], base=1000),
        "static",
        30,
        11,
    ),
    "shunt conductance": (case([bus(1), bus(2, 90, shunt=10)], branches=[LINE]), "static", 40, 11),
    "commented-out rows": (case(branches=[LINE, f"% {LINE}", f"%{{\n{LINE};\n%}}\n"]), "static", 40, 11),
    "harmless statements": (
        case(branches=[LINE], after="define_constants;\nnote = 'mpc.bus = [1]; 5%';\nend\n"),
        "static",
        40,
        11,
    ),
    "isolated bus": (
        case([bus(1), bus(2, 100), bus(3, 50, kind=4), bus(4)], branches=[LINE]),
        "static",
        40,
        11,
    ),
    "radial outage": (case(branches=[branch(1, 2, 120)]), "static_sc", 100, 11),
    "one circuit of a double line": (case(branches=[LINE, LINE]), "static_sc", 40, 11),
    "rateB after an outage": (case(branches=[branch(1, 2, 60, rate_b=100)] * 2), "static_sc", 0, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_both_evaluator_paths_and_the_milp(tmp_path, name):
    text, mode, shed_mw, optimum = CASES[name]
    problem = Problem(load(tmp_path, text), Mode(name=mode))
    result = solve(problem, "milp", parameters={"start_lps": 0})
    assert (result.status, result.cost) == ("optimal", optimum)
    for path in ("fast", "lp"):
        evaluator = Evaluator(problem, EvaluatorSettings(path=path))
        assert max(evaluator.failing_states(problem.empty_plan()).values(), default=0) == pytest.approx(
            shed_mw
        )
        assert evaluator.judge(problem.empty_plan()).feasible == (shed_mw == 0)
        assert evaluator.judge(result.plan).feasible


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(:, 3) = forecast(2030);",
        "mpc.branch(1, :) = [];",
        "mpc.branch(2, 4) = 0.1;",
        "mpc = scale_load(2, mpc);",
        "for k = 1:2, mpc.bus(k, PD) = 5; end",
        "if exist('peak'), mpc.bus(2, PD) = 5; end",
        "mpc.bus(:, QD) = guess(1); mpc.bus(:, PD) = mpc.bus(:, QD);",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, PD);",
        "mpc.bus(2, PD) = 2^3^2;",
        "mpc.('bus') = 1;",
        "if true mpc.bus(2, PD) = 5; end",
        "eval('mpc.bus(2, 3) = 5')",
        "fix_the_loads",
    ],
)
def test_code_that_may_change_the_data_is_refused(tmp_path, statement):
    with pytest.raises(InputError, match=r"line 14: .* may change the data"):
        load(tmp_path, case(branches=[LINE], after=statement))


@pytest.mark.parametrize(
    ("statements", "load_mw"),
    [
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;", 0.1),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus; pf = 0.8; mpc.bus(:, P) = mpc.bus(:, P) * pf;", 80),
        ("kv = mpc.bus(1, BASE_KV); mpc.bus(end, 3:4) = [kv/2, -2^2];", 115),
        ("mpc.bus(mpc.bus(:, BUS_I) == 2, PD) = -2^2 + 10 * (1 - .5);", 1),
        ("peak = 0; if peak, mpc.bus(2, PD) = 1; elseif peak == 0, mpc.bus(2, PD) = 2; else, x; end", 2),
        ("if 0\n for k = 1:2\n mpc.bus(k, PD) = 5;\n end\n mpc.bus(2, PD) = 6;\nend", 100),
        ("for k = 1:2, mpc.bus(k, [VMAX, VMIN]) = limits(k); end; mpc.gencost(:, 5) = price();", 100),
        ("x = ones(3); [a, b] = size(x); disp(a); return; mpc.bus(2, PD) = 7;", 100),
    ],
)
def test_statements_are_interpreted_and_not_applied_twice(tmp_path, statements, load_mw):
    system = load(tmp_path, case(branches=[LINE], after=statements + "\n"))
    assert system.periods[0].load_mw == pytest.approx([0, load_mw])
    write_expanded_case(Problem(system, Mode()), Plan([1]), tmp_path / "expanded.m")
    again = SystemSettings(path=str(tmp_path / "expanded.m")).load()
    assert again.periods[0].load_mw == pytest.approx([0, load_mw]) and len(again.corridors) == 2


@pytest.mark.parametrize(
    ("cell", "x"), [("1/4", 0.25), ("1 - 0.5", 0.5), ("( 1 + 1 ) / sqrt(16)", 0.5), ("-2^-1", -0.5)]
)
def test_arithmetic_in_cells(tmp_path, cell, x):
    lines = load(tmp_path, case(branches=[branch(1, 2, 60, x=cell)])).corridors
    assert (lines.reactance_pu[0], lines.rating_mw[0]) == (x, 60)


def test_column_names_in_matpowers_spelling_and_any_order(tmp_path):
    names = "%column_names% cost tbus fbus x rateA ratio angle status\n"
    system = load(
        tmp_path,
        case(branches=[LINE], after=names + "mpc.ne_branch = [7 2 1 0.3 50 2 0 1; 8 2 1 0.3 50 0 0 1];"),
    )
    write_expanded_case(Problem(system, Mode()), Plan([0, 0, 1]), tmp_path / "expanded.m")
    again = SystemSettings(path=str(tmp_path / "expanded.m")).load().corridors
    assert (again.reactance_pu.tolist(), again.existing.tolist(), again.cost[2]) == (
        [0.1, 0.3, 0.6],
        [1, 1, 0],
        7,
    )


def test_inactive_candidates_come_last_and_are_built_in_service(tmp_path):
    offers = f"mpc.ne_branch = [{branch(1, 2, 60, status=0)} 1; {branch(1, 2, 60)} 9];"
    system = load(tmp_path, case(branches=[LINE], after=offers), inactive_candidates=True)
    write_expanded_case(Problem(system, Mode()), Plan([0, 0, 1]), tmp_path / "expanded.m")
    assert system.corridors.cost.tolist() == [11, 9, 1]
    assert SystemSettings(path=str(tmp_path / "expanded.m")).load().corridors.existing.tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("mode", "pmax", "load_mw", "most_mw"),
    [
        ("static", 50, 170, 0),
        ("static_resched", 50, 100, 50),
        ("static_resched", 0, 100, 0),
        ("static_resched", -20, 120, 0),
        ("static", -20, 170, 0),
    ],
)
def test_a_unit_consumes_its_negative_pg_unless_rescheduled(tmp_path, mode, pmax, load_mw, most_mw):
    problem = Problem(
        load(tmp_path, case(gens=[gen(1, 170), gen(2, -70, pmax=pmax)], branches=[LINE])), Mode(name=mode)
    )
    assert (problem.injections.load_mw[0, 1], problem.injections.intact_generation_mw[0, 1]) == (
        load_mw,
        most_mw,
    )


def test_rows_and_columns_may_be_appended(tmp_path):
    after = f"tic; pi = 3; mpc.gen(:, 11:21) = 0; mpc.branch = [mpc.branch; {branch(1, 2, 'pi')}];"
    assert load(tmp_path, case(branches=[LINE], after=after)).corridors.rating_mw.tolist() == [60, 3]


def test_each_island_has_its_own_slack(tmp_path):
    buses = [bus(1, kind=3), bus(2, 100), bus(3, kind=3), bus(4, 30, kind=2)]
    system = load(tmp_path, case(buses, [gen(1, 60), gen(4, 5)], [LINE, branch(3, 4, 60)]))
    assert system.periods[0].generation_mw["dispatch_mw"].tolist() == [100, 0, 0, 30]


@pytest.mark.parametrize("as_struct", [True, False])
def test_a_mat_file_equals_the_m_file(tmp_path, as_struct):
    system = load(tmp_path, case(branches=[LINE]))
    fields = {name: matrix.values for name, matrix in system.source.case.matrices.items()}
    savemat(tmp_path / "case.mat", {"mpc": fields} if as_struct else fields, do_compression=True)
    again = SystemSettings(path=str(tmp_path / "case.mat"), candidates="duplicate").load()
    assert data_hash(again) == data_hash(system)


def test_a_mat_file_that_unpacks_too_far_is_refused(tmp_path):
    savemat(tmp_path / "case.mat", {"bus": np.zeros(8_000_000)}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        SystemSettings(path=str(tmp_path / "case.mat")).load()


def test_an_infeasible_verdict_repeats_what_was_not_modelled(tmp_path):
    system = load(tmp_path, case(branches=[LINE], after="mpc.dcline = [1 2 1];"), candidates=None)
    result = solve(Problem(system, Mode()), "cha")
    assert result.status == "infeasible" and "mpc.dcline" in result.reason and "_resched" in result.reason


def test_matlab_layouts(tmp_path):
    text = f"function s = c\ns.baseMVA=100; s.bus=[{bus(1)}; {bus(2, '1e2')}], "
    text += f"s.gen = [{gen(1, 100).replace(' ', ', ')}]\n"
    system = load(tmp_path, text + f"s.branch = [ 1 2 ... goes on\n {LINE[4:]} % it's a line ];\n];")
    assert (system.periods[0].load_mw.tolist(), system.corridors.rating_mw.tolist()) == ([0, 100], [60])


def test_faults_come_together_with_their_lines(tmp_path):
    with pytest.raises(InputError) as raised:
        load(tmp_path, case([bus(1), bus(2), bus(2)], branches=[branch(1, 9, 5), branch(1, 2, -5, x=0)]))
    for expected in (
        "line 7 (mpc.bus row 3), column bus_i: 2 is repeated",
        "t_bus: 9 is not in",
        "-5 is negative",
    ):
        assert expected in str(raised.value)
    with pytest.raises(InputError, match="line 12, column 4: '1//3' is not a number"):
        load(tmp_path, case(branches=[branch(1, 2, 5, x="1//3")]))


def test_what_is_not_modelled_is_named(tmp_path, caplog):
    load(tmp_path, case(gens=[gen(1, 100, pmin=20)], branches=[LINE], after="mpc.dcline = [1 2 1];"))
    assert "mpc.dcline" in caplog.text and "has no column pmin, pmax" in caplog.text


def test_candidates_and_the_expanded_case(tmp_path):
    offers = f"mpc.ne_branch = [\n{branch(1, 2, 60)} 9;\n{branch(2, 1, 60)} 4;\n"
    offers += f"{branch(1, 2, 60, status=0)} 1;\n];\n"
    text = case([bus(1), bus(2, 50)], [gen(1, 50)], [LINE], offers + "mpc.gencost = [2 0 0 2 14 0]; % kept\n")
    problem = Problem(load(tmp_path, text, candidates=None, scale=2.0), Mode())
    result = solve(problem, "milp")
    assert result.cost == 4 and write_expanded_case(problem, result.plan, tmp_path / "expanded.m")

    expanded = (tmp_path / "expanded.m").read_text()
    again = Problem(load(tmp_path, expanded, candidates=None), Mode())
    assert expanded.startswith("function mpc = expanded") and "14 0]; % kept" in expanded
    assert (again.existing.tolist(), again.injections.load_mw.sum(), again.system.corridors.cost[2]) == (
        [1, 1, 0],
        100,
        9,
    )
    assert verify(again, again.empty_plan()).feasible


def test_flows_match_pypower(tmp_path):
    from pypower.api import case30, ppoption, rundcpf

    data = case30()
    data["branch"][:, 5] = 0
    data["branch"][[3, 11], 8], data["branch"][[6, 14], 9] = (0.95, 1.08), (4, -2)
    solved = rundcpf(data, ppoption(VERBOSE=0, OUT_ALL=0))[0]
    rows = {name: [" ".join(map(str, row)) for row in solved[name]] for name in ("bus", "gen", "branch")}
    problem = Problem(load(tmp_path, case(*rows.values())), Mode())
    operation = Evaluator(problem).analysis.solved_lp(problem.empty_plan(), State(0))
    assert operation.flow_mw == pytest.approx(solved["branch"][:, 13], abs=1e-6)
