"""One run on several cores."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import result_in, runner, started, tracked_runs, wait_for
from networks import DATA

import tep_runner as tep
from tep_runner.algorithms.anneal import Anneal
from tep_runner.evaluation import verification
from tep_runner.forks import CAN_FORK, WorkerDied, core_count, in_parallel
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="workers need Linux")
FIRST_PROCESS = os.getpid()


class Dawdling(Anneal):
    """One of the workers sleeps after each iteration."""

    is_first_slow: bool

    def run(self, search):
        if self.is_first_slow == (os.getpid() == FIRST_PROCESS):
            end_iteration = search.end_iteration
            search.end_iteration = lambda: (time.sleep(0.003), end_iteration())
        super().run(search)


def test_one_seed_gives_one_plan_whichever_worker_is_slow():
    system, stop = tep.load_system("northeast87"), {"lps": 300_000}
    one, other = (
        tep.solve(system, algo=Dawdling(is_first_slow=each), seed=3, stop=stop, workers=2)
        for each in (True, False)
    )
    assert one.plan.equals(other.plan) and 299_990 < one.lp_count == other.lp_count <= 300_000


@pytest.mark.parametrize("algo", ["anneal", "hybrid", "cbga", "sts", "milp"])
def test_three_workers_reach_garver_s_secure_optimum_within_the_budget(algo):
    found = tep.solve(tep.load_system("garver6"), "static_sc", algo, stop={"lps": 20_000}, workers=3)
    assert found.cost == 298 and found.lp_count <= 20_000


class OnlyTheOtherSearches(tep.Algorithm):
    shares_work = True

    def run(self, search):
        if os.getpid() != FIRST_PROCESS:
            search.judge(search.problem.options.fullest_plan())
        while True:
            search.end_iteration()


@pytest.mark.parametrize("stop", [{"stall": 4}, {"seconds": 0.5}])
def test_another_worker_s_plan_and_effort_count(stop):
    found = tep.solve(tep.load_system("garver6"), algo=OnlyTheOtherSearches(), stop=stop, workers=2)
    assert found.feasible and found.lp_count == 2  # the first worker judges it once more


class TheOtherFails(tep.Algorithm):
    shares_work = True
    dies: bool

    def run(self, search):
        if os.getpid() != FIRST_PROCESS:
            os.kill(os.getpid(), signal.SIGKILL) if self.dies else 1 / 0
        while True:
            search.end_iteration()


@pytest.mark.parametrize(("dies", "error"), [(True, WorkerDied), (False, ZeroDivisionError)])
def test_a_worker_s_fault_reaches_the_caller(dies, error):
    with pytest.raises(error):
        tep.solve(tep.load_system("garver6"), algo=TheOtherFails(dies=dies), stop={"seconds": 60}, workers=2)


def test_tasks_run_in_processes_of_their_own():
    assert len(set(in_parallel([os.getpid] * 3))) == 3


def test_workers_plan_in_ac_and_with_a_store():
    options = {"network": "ac"}
    system, stop = tep.load_system("garver6_ac"), {"target": 160, "seconds": 60}
    assert (
        tep.solve(system, "static_resched", "anneal", mode_options=options, stop=stop, workers=2).cost == 160
    )
    system = tep.load_system(DATA / "worked/battery", cost_unit=1e6, row_hours=2)
    alone, together = (
        tep.solve(system, "static_resched", algo, mode_options={"objective": "total"}, workers=count)
        for algo, count in (("milp", 1), ("anneal", 2))
    )
    assert together.cost == pytest.approx(alone.cost)


@pytest.mark.parametrize(
    ("name", "keys", "mode", "options"),
    [
        ("ieee24", {"draws": 400, "load_spread": 0.1}, "static_sc_resched", {}),
        ("ieee24", {"dispatch": "g1", "max_new": 3}, "static_sc", {"double_outages": True}),
    ],
)
def test_workers_verify_as_one_does(monkeypatch, name, keys, mode, options):
    """They share the periods in the first case, and the contingencies in the second."""
    monkeypatch.setattr(verification, "_SHARED_BUS_STATES", 0)
    monkeypatch.setattr(Problem, "is_large", True)
    problem = Problem(tep.load_system(name, **keys), Mode(name=mode, **options))
    plan = Plan((np.arange(problem.corridor_count) % 4 > 0).astype(int))
    alone, together = (verification.verify(problem, plan, workers=count) for count in (1, 3))
    assert 0 < alone.failing_count == together.failing_count
    assert together.shed_mw == pytest.approx(alone.shed_mw, abs=1e-5)
    assert together.worst_shed_mw == pytest.approx(alone.worst_shed_mw, abs=1e-5)


def test_workers_study_as_one_does(monkeypatch):
    monkeypatch.setattr(Problem, "is_large", True)
    system = tep.load_system(Path(__file__).parents[2] / "examples/valley_priced", cost_unit=1e6, years=10)
    keys = {"mode": "static_sc_resched", "mode_options": {"objective": "total"}}
    plan = tep.solve(system, algo="milp", **keys)
    alone, together = (tep.study_plan(system, plan, workers=count, **keys) for count in (1, 2))
    assert len(alone.benefits) > 2
    for table in ("reasons", "benefits"):
        pd.testing.assert_frame_equal(getattr(alone, table), getattr(together, table), atol=1e-4)


@pytest.mark.parametrize("count", [0, 1.5, 65, "2"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(tep.InputError, match="workers="):
        tep.solve(tep.load_system("garver6"), workers=count)


def processes_of_group(group):
    stats = [each.read_text().rpartition(")")[2].split() for each in Path("/proc").glob("[0-9]*/stat")]
    return sum(state != "Z" and int(its_group) == group for state, _, its_group, *_ in stats)


def test_ctrl_c_ends_all_workers_and_keeps_the_plan(tmp_path):
    keys = (
        "system=northeast87 algo=anneal workers=2 stop.seconds=300 tracking.enabled=false hydra.run.dir=out"
    )
    with started(tmp_path, "tep_runner", *keys.split()) as process:
        wait_for(lambda: (tmp_path / "out/result.json").exists() and result_in(tmp_path / "out")["feasible"])
        assert processes_of_group(process.pid) == 2
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130 and processes_of_group(process.pid) == 0
    assert result_in(tmp_path / "out")["feasible"]
    assert "Traceback" not in (tmp_path / "output.txt").read_text()


def test_a_parallel_sweep_leaves_cores_for_the_workers_and_tells_their_runs_apart(workdir):
    done = runner(workdir, "-m", "hydra/launcher=joblib", "workers=1,2", "stop.lps=500", "figures=false")
    assert done.returncode == 0, done.stderr
    assert f"n_jobs={max(core_count() // 2, 1)}," in done.stdout
    assert len({each.data.tags["settings_hash"] for each in tracked_runs(workdir)}) == 2
