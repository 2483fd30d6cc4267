"""What the tutorial and the API page promise."""

import re
import shlex
import shutil
from importlib.metadata import version
from pathlib import Path

import oracle
import pandas as pd
import pytest
from commands import result_in, run
from networks import network
from solving import ALGORITHMS, solve

import tep_runner
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

ROOT = Path(__file__).parents[1]


def test_the_tutorial_runs_as_written(workdir):
    shutil.copytree(ROOT / "examples", workdir / "examples")
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8").replace("\\\n", " ")
    blocks = re.findall(r"```sh\n([^`]*)```\n(?:\n[^`]*```text\n([^`]*)```)?", page)
    codes = []
    for commands, shown in blocks:
        for command in commands.splitlines():
            codes.append((done := run(workdir, *shlex.split(command)[1:])).returncode)
        printed = [" ".join(line.split()) for line in done.stdout.splitlines()]
        for line in shown.splitlines():
            start = " ".join(line.removesuffix("...").split())
            assert any(each.startswith(start) for each in printed), done.stdout
    assert codes == [1, 1, 0, 0, 0, 0, 0, 1, 0]
    assert (workdir / "valley/check/reasons.csv").read_text() == (workdir / "valley/reasons.csv").read_text()
    assert "Eólica" in (workdir / "varied/alternatives/3.csv").read_text()
    assert result_in(workdir / "valley")["status"] == "optimal" and list(
        workdir.glob("outputs/*/*/diagram.png")
    )


def test_the_api_page_runs_without_hydra_or_mlflow(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    done = run(tmp_path, "-c", code + "import sys; assert not {'hydra', 'mlflow'} & sys.modules.keys()")
    assert done.returncode == 0 and done.stdout.startswith("feasible 298.0"), done.stderr
    assert not list(tmp_path.iterdir())


def test_check_plan_names_the_worst_outage():
    plan = pd.DataFrame({"from_bus": [2, 3, 4], "to_bus": [6, 5, 6], "added": [4, 1, 2]})
    garver = tep_runner.load_system("garver6")
    assert tep_runner.check_plan(garver, plan).feasible
    verdict, problem = (
        tep_runner.check_plan(garver, plan, "static_sc"),
        Problem(garver, Mode(name="static_sc")),
    )
    circuits = problem.existing + [{8: 4, 10: 1, 13: 2}.get(k, 0) for k in range(15)]
    shed_mw = {
        f"outage of {garver.corridor_name(k)}": oracle.shedding_mw(problem, 0, circuits, k) for k in range(15)
    }
    assert dict(verdict.failing) == pytest.approx({state: mw for state, mw in shed_mw.items() if mw > 1e-3})
    assert (verdict.feasible, verdict.cost, verdict.loading[0].buses) == (False, 200, "4-6")


def test_api_mistakes_are_input_errors():
    garver = tep_runner.load_system("garver6")
    for arguments in (
        {"algo": "best"},
        {"algo": "cha", "start": pd.DataFrame({"corridor": [9], "added": [1]})},
        {"mode": "dynamic"},
        {"stop": {"second": 1}},
        {"algo_options": {"x": 1}},
        {"stop": 5},
        {"start": [1, 2]},
        {"system": "garver6"},
    ):
        with pytest.raises(tep_runner.InputError):
            tep_runner.solve(**{"system": garver} | arguments)
    with pytest.raises(tep_runner.InputError, match=r"bundled systems are .*garver6"):
        tep_runner.load_system("garver")


def test_a_solution_is_checked_as_it_is_or_under_its_printed_headings():
    garver = tep_runner.load_system("garver6")
    solution = tep_runner.solve(garver, stop={"target": 200})
    printed = solution.plan.drop(columns="corridor").rename(columns={"from_bus": "from", "to_bus": "to"})
    assert [tep_runner.check_plan(garver, plan).cost for plan in (solution, printed)] == [200, 200]


def test_a_proof_of_infeasibility_names_the_worst_state():
    system = network([(0, [0, 80], [80, 0], [80, 0])], [(0, 1, 0.1, 1, 50, 1, 1)])
    solution = tep_runner.solve(system, "static_sc", "milp")
    assert solution.status == "infeasible"
    assert re.search(r"max_new.*1-2.*sheds 30\.000 MW", solution.reason)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_plan_serves_every_scenario(algo):
    scenarios = [(0, [0, 80, 0], [80, 0, 0], [80, 0, 0]), (0, [0, 0, 130], [130, 0, 0], [130, 0, 0])]
    problem = Problem(network(scenarios, [(0, 1, 0.1, 1, 50, 3, 3), (0, 2, 0.1, 1, 50, 5, 3)]), Mode())
    assert solve(problem, algo, stall=10).plan == Plan([1, 2])


def test_solving_after_other_code_used_highs_with_more_threads(tmp_path):
    code = (
        "import highspy, tep_runner as tep; other = highspy.Highs(); other.setOptionValue('threads', 2);"
        "other.addVar(0, 1); other.run(); print(tep.solve(tep.load_system('garver6'), algo='milp').status)"
    )
    assert run(tmp_path, "-c", code).stdout.endswith("optimal\n")


@pytest.mark.parametrize("command", ["", ".check", ".report", ".upload", ".ui"])
def test_every_command_gives_the_version(tmp_path, command):
    done = run(tmp_path, "-m", f"tep_runner{command}", "--version")
    assert (done.returncode, done.stdout) == (0, f"tep-runner {version('tep-runner')}\n")
    assert tep_runner.__version__ == version("tep-runner")
