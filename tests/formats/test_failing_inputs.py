"""One small input for each kind that release 0.1 refused or misread."""

import pytest
from networks import DATA
from solving import solve

from tep_runner import load_system
from tep_runner.formats.tables.writer import data_hash, write_folder
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

SECURE = "static_sc_resched"


@pytest.mark.parametrize(
    ("name", "mode", "cost", "said"),
    [
        ("unsolved_slack.m", "static", 4, "the reference bus takes up 150.000 MW at bus 1"),
        ("negative_pg.m", "static", 4, ""),
        (
            "candidate_status_0.m",
            "static",
            9,
            "1 of 2 candidates are out of service (status 0); system.inactive",
        ),
        ("rate_b_below_rate_a.m", "static_sc", 4, "(rateB) is below the rating"),
        ("unit_conversion.m", "static", 4, ""),
        ("version_1.m", "static", 11, ""),
        ("zero_reactance.m", "static", 4, "taken as a tie"),
        ("dc_line.m", "static", 0, ""),
        ("paper_headings", "static", 20, "'Demand (MW)' as load_mw"),
        ("one_sheet.xlsx", "static", 20, ""),
        ("lines_nodes.xlsx", SECURE, 90, "'Node' as bus"),
        ("portuguese.xlsx", SECURE, 90, "as reactance_pu (from %)"),
        ("total_row.xlsx", SECURE, 90, "row 8: the totals row is passed over"),
        ("gens_sheet.xlsx", SECURE, 46, ""),
        ("rate.xlsx", "multistage_sc_resched", 108.628, ""),
        ("rate_as_factor.xlsx", "multistage_sc_resched", 12, "0.1 and 0.1 look like a rate"),
        ("emerg_short.xlsx", SECURE, 65, "as emergency_rating_mw"),
        ("min_new.xlsx", SECURE, 92, ""),
        ("out_of_service.xlsx", SECURE, None, ""),
    ],
)
def test_right_result(tmp_path, caplog, name, mode, cost, said):
    caplog.set_level("INFO")
    system = load_system(DATA / "failing" / name, candidates="duplicate" if name == "version_1.m" else None)
    result = solve(Problem(system, Mode(name=mode)), "milp")
    assert (result.status, result.cost) == (
        "optimal" if cost is not None else "infeasible",
        pytest.approx(cost, abs=1e-3),
    )
    assert said in caplog.text
    write_folder(system, tmp_path)
    assert data_hash(load_system(tmp_path)) == data_hash(system)
