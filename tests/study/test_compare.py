"""`compare`: regrets against an independent LP, and its refusals."""

import shutil
from math import inf

import pandas as pd
import pytest
from browser import chromium
from commands import run, runner
from networks import DATA
from operation import objective

import tep_runner as tep
from tep_runner.formats.typed_plans import read_plan
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode

SCALES = (0.7, 0.85, 1.0, 3.0)  # the last has no plan
QUICK = ("algo=milp", "tracking.enabled=false", "figures=false", "study.enabled=false")
VALLEY = DATA.parents[1] / "examples/valley_priced"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("futures")
    shutil.copytree(VALLEY, folder / "valley")
    keys = "system=custom system.path=valley mode=static_sc_resched mode.objective=total system.cost_unit=1e6"
    runner(
        folder,
        *keys.split(),
        *QUICK,
        "-m",
        f"system.load_scale={','.join(map(str, SCALES))}",
        "hydra.sweep.dir=sweep",
    )
    shutil.rmtree(folder / "valley")  # the runs' own copies must do
    done = run(folder, "-m", "tep_runner.compare", "sweep", "--out", "out")
    assert done.returncode == 0, done.stderr
    return folder


def test_costs_and_regrets_are_those_of_an_independent_lp(folder):
    table = pd.read_csv(folder / "out/compare.csv").set_index(["case", "plan"])
    for at, scale in enumerate(SCALES):
        system = tep.load_system(VALLEY, cost_unit=1e6, load_scale=scale)
        problem = make_problem(system, Mode(name="static_sc_resched", objective="total"))
        plans = {f"sweep/{each}": read_plan(problem, folder / f"sweep/{each}/plan.csv") for each in range(3)}
        costs = pd.Series(
            {
                name: objective(problem, plan.built)
                for name, plan in (plans | {"none": problem.empty_plan()}).items()
            }
        )
        rows, costs = table.loc[f"sweep/{at}"], costs.where(costs < inf)
        assert rows.feasible.to_dict() == costs.notna().to_dict() == (rows.load_shed_mw < 0.01).to_dict()
        assert rows.cost.to_dict() == pytest.approx(costs.to_dict(), nan_ok=True)
        assert rows.regret.to_dict() == pytest.approx((costs - costs.min()).to_dict(), nan_ok=True, abs=1e-5)
    assert table.regret.max() > 10


def test_the_function_ranks_the_plans_and_says_what_they_share(folder):
    import tep_runner.compare  # noqa: F401  (which must not hide the function)

    found = tep.compare([folder / f"sweep/{at}" for at in range(3)])
    assert (found.regret.plan[0], found.regret.cases_failed[0]) == (str(folder / "sweep/2"), 0)
    built = found.common.set_index("corridor").iloc[:, -4:]
    assert built["all"].tolist() == built.iloc[:, :3].min(axis=1).tolist() and built["all"].any()
    own = pd.read_csv(folder / "sweep/1/plan.csv").set_index("corridor").added
    assert built.iloc[:, 1].loc[lambda added: added > 0].to_dict() == own.to_dict()
    assert found.cases.settings[0] == "system.load_scale=0.7"


def test_other_corridors_and_folders_without_runs_are_refused(folder):
    runner(folder, *QUICK, "hydra.run.dir=garver")
    for arguments, message in (
        (["sweep", "garver"], "are not on one set of corridors"),
        (["out"], "holds no run"),
        (["nowhere"], "no such folder"),
    ):
        done = run(folder, "-m", "tep_runner.compare", *arguments)
        assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_a_static_plan_is_built_in_the_first_stage_of_a_case_with_stages(tmp_path):
    keys = ("system=colombian93", "algo=cha", *QUICK[1:])
    runner(tmp_path, *keys, "-m", "mode=static,multistage", "hydra.sweep.dir=both")
    cost = tep.compare(tmp_path / "both").compare.cost.to_numpy().reshape(3, 2)
    assert cost[0, 0] == cost[0, 1] and cost[1, 1] < cost[1, 0]


@pytest.mark.browser
def test_the_page_has_each_plan_against_each_case(folder):
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.goto((folder / "out/compare.html").as_uri())
        assert "No plan holds in every case" in page.inner_text("#verdict")
        assert page.locator("#matrix td.best").count() == 3
        page.click("#matrix th:has-text('sweep/0') button")
        assert "fails: sheds" in page.inner_text("#matrix tbody tr:last-child")


def test_a_typed_plan_is_ranked_among_the_runs(folder):
    shutil.copy(folder / "sweep/2/plan.csv", folder / "mine.csv")
    done = run(folder, "-m", "tep_runner.compare", "sweep/0", "sweep/2", "mine.csv", "--out", "typed")
    table = pd.read_csv(folder / "typed/compare.csv").set_index(["plan", "case"])
    assert table.loc["mine.csv"].equals(table.loc["sweep/2"]) and len(table.loc["none"]) == 2
    assert "They differ in what they add here" in done.stdout


def test_a_rule_that_a_plan_breaks_in_another_case_is_named(tmp_path):
    runner(tmp_path, *QUICK, "-m", "system.max_new=3,5", "hydra.sweep.dir=caps")
    assert "this case allows 3 of 2-6" in tep.compare(tmp_path / "caps").compare.fails_at.tolist()
