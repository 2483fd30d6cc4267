"""One small invented input for each kind that release 0.2 refused or misread, with its hand-worked result."""

import pytest
from commands import runner, tracked_runs
from networks import DATA

from tep_runner import InputError, load_system, solve, study_plan
from tep_runner.formats.tables.writer import data_hash, write_folder

MISREAD = DATA / "misread"
RESCHED, TOTAL = {"mode": "static_resched"}, {"mode": "static_resched", "objective": "total", "cost_unit": 1}


@pytest.mark.parametrize(
    ("name", "settings", "cost", "said"),
    [
        ("raw_repeated_circuit_id.raw", {}, 0, "repeat an identifier"),
        ("raw_repeated_load_id.raw", {}, 11, "2 '1' in row 8"),
        ("raw_negative_to_bus.raw", {}, 0, ""),
        ("raw_type4_bus.raw", {}, 0, "buses out of service (1): 3"),
        ("raw35_distributed_generation.raw", {}, 0, ""),
        ("raw_induction_motor.raw", {}, 11, ""),
        ("raw35_closed_breaker.raw", {}, 11, ""),
        ("raw_impedance_correction.raw", {}, 11, ""),
        ("raw_multi_terminal_dc.raw", {}, 0, "up to their scheduled MW"),
        ("raw_two_terminal_dc.raw", {}, 0, "up to their scheduled MW"),
        ("raw_machine_at_type1_bus.raw", RESCHED, 0, "PSS/E may ignore them (1): 2 '1'"),
        ("raw_double_quoted_facts_name.raw", {}, 11, "SVC"),
        ("raw35_substation.raw", {}, 11, ""),
        ("raw34.raw", {}, 11, ""),
        ("raw30.raw", {}, 11, ""),
        ("raw_invalid_without_reason.raw", {}, 11, "generators out of service"),
        ("raw_rateb.raw", {"mode": "static_sc"}, 0, ""),
        ("pypsa_dc_grid", RESCHED, 600, ""),
        ("pypsa_new_line_s_nom_0", RESCHED, 1000, ""),
        ("pypsa_s_max_pu_0", RESCHED, None, "rated 0"),
        ("pypsa_retired_plant", RESCHED, 500, "generators out of service (1): 'old'"),
        ("pypsa_overnight_cost", RESCHED, 500, ""),
        ("pypsa_shedding_price", TOTAL, 113_140_000, ""),
        ("pypsa_angle_limit", RESCHED, 500, ""),
        ("pypsa_s_nom_min", RESCHED, 500, ""),
        ("pypsa_low_voltage_link", RESCHED, 500, ""),
        ("pypsa_process", RESCHED, 0, ""),
        ("pypsa_num_parallel_0", RESCHED, 500, "'unbuilt'"),
        ("pypsa_folder_without_network_csv", RESCHED, 500, ""),
        ("pypsa_stochastic.nc", RESCHED, 500, "scenarios other than"),
        ("pypsa_link_cost", TOTAL, 1500 * 8760, "not modelled: the marginal_cost of links"),
        ("pypsa_piecewise", TOTAL, 1500 * 8760, ""),
        ("pypsa_phase_shift_series", RESCHED, None, ""),
        ("pypsa_h2_load", RESCHED, 0, "loads of other carriers than electricity (1): 'h2'"),
        ("tables_mw_heading", RESCHED, 8, "'Farm (MW)' in MW"),
        ("tables_percent_heading", RESCHED, 16, "'Solar (%)' in %"),
        (
            "tables_quarter_hours",
            TOTAL,
            9000,
            "15 minutes apart, and each row counts as 1 h; set system.row_hours",
        ),
        ("tables_quarter_hours", TOTAL | {"row_hours": 0.25}, 3000, ""),
        ("tables_hours_column", TOTAL, 6_880_000, "'hours' as duration"),
        ("tables_unnamed_index", RESCHED, 16, ""),
        ("tables_time_heading", RESCHED, 8, "'utc_timestamp' as hour"),
        ("tables_mapped_hour_warning", RESCHED | {"columns": {"MTU": "hour"}}, 8, ""),
        ("tables_dst_blank_row", RESCHED, 8, "row 3: is blank, and left out"),
        ("tables_split_lines", {}, 25, "candidate_lines.csv: read as candidates"),
        ("tables_scratch_cells", {}, 9, "row 4: has cells only beside the table"),
        ("merged_cells.xlsx", {}, 0, "merged"),
        ("padded_format.xlsx", {}, 10, ""),
        ("rights_of_way.m", RESCHED | {"candidates": "duplicate"}, None, "rights of way (1): 2-3 in row 2"),
        ("rights_of_way.m", RESCHED | {"candidates": "all"}, 26, ""),
    ],
)
def test_right_result(tmp_path, caplog, name, settings, cost, said):
    caplog.set_level("INFO", "tep_runner")
    options = {"candidates": "duplicate" if name.endswith(".raw") else None} | settings
    mode, objective = options.pop("mode", "static"), options.pop("objective", "investment")
    system = load_system(MISREAD / name, **options)
    solution = solve(system, mode, "milp", mode_options={"objective": objective})
    assert (solution.status, solution.cost) == (
        "infeasible" if cost is None else "optimal",
        pytest.approx(cost),
    )
    assert said in caplog.text and "no heading or sheet fits" not in caplog.text
    assert ("time stamps" in caplog.text) == ("minutes apart" in said)
    write_folder(system, tmp_path)
    assert data_hash(load_system(tmp_path)) == data_hash(system)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raw_load_at_unknown_bus.raw", "bus 7 is not"),
        ("pypsa_load_at_unknown_bus", "'typo': its bus, 'b', is not"),
    ],
)
def test_a_load_at_an_unknown_bus_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_system(MISREAD / name)


@pytest.mark.parametrize("algo", ["milp", "anneal", "hybrid", "cha", "sts", "cbga"])
def test_a_plan_has_no_free_circuit_that_it_does_not_need(algo):
    solution = solve(load_system(MISREAD / "tables_free_circuits"), algo=algo)
    assert (solution.status, solution.plan.added.tolist()) == ("optimal", [1])


@pytest.mark.parametrize(
    ("generators", "rating_mw", "prices"),
    [
        ("cheap,A,100,10\ndear,A,300,50", 200, {"A": 50, "B": 50}),
        ("cheap,A,300,10\ndear,B,300,50", 100, {"A": 10, "B": 50}),
        ("cheap,A,100,10", 200, None),
    ],
    ids=["a full unit", "a full line", "no more to be had"],
)
def test_a_price_at_a_kink_is_that_of_one_more_mwh(tmp_path, generators, rating_mw, prices):
    for path in (MISREAD / "price_at_kink").iterdir():
        text = path.read_text().replace("cheap,A,100,10\ndear,A,300,50", generators)
        (tmp_path / path.name).write_text(text.replace(",200,", f",{rating_mw},"))
    system = load_system(tmp_path)
    dispatch = study_plan(system, solve(system, "static_resched"), "static_resched").dispatch
    assert dict(zip(dispatch.bus, dispatch.price, strict=True)) == (prices or {"A": 10, "B": 10})


def test_any_heading_can_be_a_key_of_a_tracked_run(workdir):
    columns = f"system.columns='Capital$=cost; 50%=ignore; a/../b=ignore; {'x' * 300}=ignore; Łódź=ignore'"
    done = runner(workdir, "system=custom", f"system.path={MISREAD / 'tables_param_key'}", columns)
    (run,) = tracked_runs(workdir)
    assert (done.returncode, run.data.metrics["cost"], run.data.params["system.columns.Capital_24_"]) == (
        0,
        7,
        "cost",
    )
