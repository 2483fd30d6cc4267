"""A researcher's algorithm, outside the package."""

import ast
import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import result_in, run, runner, tracked_runs

import tep_runner as tep

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/own-algorithm.md").read_text(encoding="utf-8")
UNTRACKED = "tracking.enabled=false"


class Tries(tep.Algorithm):
    plans: list = []  # noqa: RUF012 - Pydantic copies it

    def run(self, search):
        for added in self.plans:
            search.judge(tep.Plan(added))


@pytest.fixture
def mine(workdir):
    return shutil.copytree(
        ROOT / "examples/grasp", workdir / "mine", ignore=shutil.ignore_patterns("__pycache__")
    )


def test_the_example_imports_public_names_only():
    imports = [
        node
        for node in ast.walk(ast.parse((ROOT / "examples/grasp/grasp.py").read_text()))
        if hasattr(node, "names")
    ]
    assert [(node.module, {each.name for each in node.names} <= {*tep.__all__}) for node in imports] == [
        ("tep_runner", True)
    ]


def test_the_pages_python_runs():
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[:1])
    assert run(ROOT / "examples/grasp", "-B", "-c", code).stdout == "200.0\n"


def test_a_plan_beyond_max_new_is_infeasible_and_one_of_another_shape_is_refused():
    garver = tep.load_system("garver6")
    assert tep.solve(garver, algo=Tries(plans=[np.full(15, 6), np.full(15, -1)])).status == "not_found"
    assert tep.solve(garver, algo=Tries(), algo_options={"plans": [np.full(15, 5)]}).cost == 5 * 628
    with pytest.raises(tep.InputError, match=r"\(1, 15\) \(stages, corridors\), not \(1, 3\)"):
        tep.solve(garver, algo=Tries(plans=[[1, 2, 3]]))


def test_a_search_that_only_repeats_itself_ends(monkeypatch):
    monkeypatch.setattr("tep_runner.search.budget._MOST_REPEATS", 1_000)

    class Repeats(tep.Algorithm):
        def run(self, search):
            while True:
                search.judge(tep.Plan.from_built([5] * 15))

    solution = tep.solve(tep.load_system("garver6"), algo=Repeats(), stop={"lps": 10})
    assert (solution.reason, solution.lp_count, solution.cost) == ("no new plans", 1, 5 * 628)


@pytest.mark.parametrize("launcher", ["basic", pytest.param("joblib", marks=pytest.mark.slow)])
def test_identity_is_name_settings_and_source(workdir, mine, launcher):
    (mine / "helper.py").write_text("LIMIT = 1\n")
    (mine / "other.py").write_text("import helper\n" + (mine / "grasp.py").read_text())
    (mine / "algo/other.yaml").write_text("_target_: other.Grasp\nshortlist: 3\n")
    sweep = ("--config-dir", "mine", "-m", "algo=grasp,other", "stop.stall=2", "resume=true")
    assert runner(workdir, *sweep, f"hydra/launcher={launcher}").returncode == 0

    (mine / "grasp.py").write_text("# A comment is no edit.\n" + (mine / "grasp.py").read_text())
    (mine / "helper.py").write_text("LIMIT = 20\n")
    assert runner(workdir, *sweep).stdout.count("Skipped:") == 1
    assert sorted(each.data.tags["algo"] for each in tracked_runs(workdir)) == ["grasp", "other", "other"]

    assert run(workdir, "-m", "tep_runner.report").returncode == 0
    with (workdir / "report/summary.csv").open() as file:
        labels = [re.sub("[0-9a-f]{8}", "#", row["Algorithm"]) for row in csv.DictReader(file)]
    assert labels == ["grasp", "other (source #)", "other (source #)"]


def test_swept_parameters_are_named_and_a_folder_replays(workdir, mine):
    (mine / "algo/quick.yaml").write_text("_target_: grasp.Grasp\nshortlist: 3\n")
    sweep = (
        "-m",
        "algo=quick",
        "algo.shortlist=1,4",
        "stop.stall=2",
        "seed=5",
        "hydra.sweep.dir=s",
        UNTRACKED,
    )
    table = runner(workdir, "--config-dir", "mine", *sweep).stdout.rpartition("job   run")[2]
    assert all(f"garver6 static quick algo.shortlist={size} seed=5" in table for size in (1, 4))

    done = runner(workdir, "--config-dir", "mine", "--config-path", "s/1/.hydra", "hydra.run.dir=again")
    assert done.returncode == 0, done.stderr
    first, again = (json.loads((workdir / name / "job.json").read_text()) for name in ("s/1", "again"))
    assert first["tags"] == again["tags"]
    assert result_in(workdir / "s/1")["lp_count"] == result_in(workdir / "again")["lp_count"]


def test_a_fault_in_the_algorithm_is_named_and_costs_no_plan(workdir, mine):
    source = (mine / "grasp.py").read_text()
    (mine / "grasp.py").write_text(source.replace("search.end_iteration()", "1 / 0"))
    done = runner(workdir, "--config-dir", "mine", "algo=grasp", "hydra.run.dir=out", UNTRACKED)
    assert (
        done.returncode == 1 and "ZeroDivisionError" in done.stderr and result_in(workdir / "out")["feasible"]
    )
    (mine / "grasp.py").write_text("import no_such_library\n" + source)
    done = runner(workdir, "--config-dir", "mine", "algo=grasp", UNTRACKED)
    assert done.returncode == 2 and "no_such_library" in done.stderr and "Traceback" not in done.stderr
