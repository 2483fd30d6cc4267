"""Ctrl-C at the moments that solvers and libraries make awkward, and at random ones."""

import os
import random
import shutil
import signal
import time
from contextlib import suppress

import numpy as np
import pytest
from commands import result_in, run, runner, started, tracked_runs

import tep_runner as tep
from tep_runner.models.effort import Effort
from tep_runner.models.program import Program, Term
from tep_runner.network.ac.functions import Functions

# It sends Ctrl-C from within a function of the product, the first time that this is called.
CTRL_C_IN = """
import importlib, os, runpy, signal, sys
command, module, name = sys.argv[1:4]
del sys.argv[1:4]
owner = importlib.import_module(module)
for part in name.split(".")[:-1]:
    owner = getattr(owner, part)
usual = getattr(owner, name.split(".")[-1])
def interrupted(*arguments, **keywords):
    setattr(owner, name.split(".")[-1], usual)
    os.kill(os.getpid(), signal.SIGINT)
    return usual(*arguments, **keywords)
setattr(owner, name.split(".")[-1], interrupted)
runpy.run_module(command, run_name="__main__", alter_sys=True)
"""
MILP_THEN_EXIT = """
import os, signal, threading, time
import tep_runner as tep
def interrupt():
    while not any(each.name == "solver" for each in threading.enumerate()):
        time.sleep(0.001)
    time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt, daemon=True).start()
system = tep.load_system("northeast87")
print(tep.solve(system, "multistage", "milp", algo_options={"start_lps": 3000}).status)
"""


def test_python_ends_cleanly_after_ctrl_c_in_a_milp(tmp_path):
    done = run(tmp_path, "-c", MILP_THEN_EXIT)
    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupted\n", "")


def test_ctrl_c_in_the_diagram_leaves_a_finished_run(workdir):
    where = ("tep_runner", "tep_runner.study.figures.diagram", "draw_diagram")
    done = run(workdir, "-c", CTRL_C_IN, *where, "algo=cha", "hydra.run.dir=out")
    assert (
        done.returncode == 130
        and "Traceback" not in done.stderr
        and result_in(workdir / "out")["cost"] == 200
    )
    assert [each.info.status for each in tracked_runs(workdir)] == ["FINISHED"]


def test_ctrl_c_in_a_check_s_study_leaves_its_verdict(tmp_path):
    (tmp_path / "plan.csv").write_text("from,to,added\n2,6,4\n3,5,1\n4,6,2\n")
    where = ("tep_runner.check", "tep_runner.study.study", "study")
    done = run(tmp_path, "-c", CTRL_C_IN, *where, "plan=plan.csv")
    assert (done.returncode, done.stderr) == (
        130,
        "interrupted\n",
    ) and "feasible: cost 200.000" in done.stdout


@pytest.mark.parametrize("callback", ["objective", "jacobian", "hessian"])
def test_ctrl_c_in_a_callback_of_the_ac_solver_ends_the_search(monkeypatch, callback):
    usual = getattr(Functions, callback)

    def interrupted(*arguments):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return usual(*arguments)

    monkeypatch.setattr(Functions, callback, interrupted)
    solution = tep.solve(
        tep.load_system("garver6_ac"), "static_resched", "cha", mode_options={"network": "ac"}
    )
    assert solution.status == "interrupted"


def test_ctrl_c_in_a_callback_of_highs_ends_its_lp():
    rng, program = np.random.default_rng(0), Program(Effort())
    columns = program.add_columns(0.0, 10.0, rng.uniform(1, 2, 1_500))
    program.add_rows(np.ones(1_500), np.inf, *(Term(1.0, rng.permutation(columns)) for _ in range(3)))
    sent = []
    program.highs.cbSimplexInterrupt.subscribe(
        lambda event: sent or sent.append(signal.raise_signal(signal.SIGINT))
    )
    with pytest.raises(KeyboardInterrupt):
        program.solve()
    assert program.solve()


COMMANDS = {
    "dc": ("tep_runner", "system=colombian93", "mode=multistage_sc", "stop.lps=20000", "alternatives=2"),
    "ac": ("tep_runner", "system=garver6_ac", "mode=static_sc_resched", "mode.network=ac", "algo=cha"),
    "check": ("tep_runner.check", "plan=../ac", "hydra.run.dir=out"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_ctrl_c_at_random_moments_loses_nothing(tmp_path, empty_database, name):
    """Every fifth try is a process of its own, which has its imports still to make."""

    def start(folder, command, is_fresh):
        folder.mkdir()
        shutil.copy(empty_database, folder)
        return started(folder, *command, "hydra.run.dir=out", **({"IS_FRESH": "1"} if is_fresh else {}))

    if name == "check":
        assert (
            runner(tmp_path, *COMMANDS["ac"][1:], "hydra.run.dir=ac", "tracking.enabled=false").returncode
            == 0
        )
    seconds, rng = {}, random.Random(0)
    for count, is_fresh in enumerate((False, False, True)):  # the first may compile
        with start(tmp_path / f"whole{count}", COMMANDS[name], is_fresh) as process:
            began = time.monotonic()
            assert process.wait(400) == 0
            seconds[is_fresh] = time.monotonic() - began
    for count in range(50):
        folder, is_fresh = tmp_path / str(count), count % 5 == 0
        with start(folder, COMMANDS[name], is_fresh) as process:
            time.sleep(rng.uniform(0.3, seconds[is_fresh]))  # sooner, Python itself is still starting
            had_plan = (folder / "out/result.json").exists() and result_in(folder / "out")["feasible"]
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGINT)
            code = process.wait(60)
        printed = (folder / "output.txt").read_text()
        assert "Traceback" not in printed and "failed" not in printed and code in (0, 130, -signal.SIGINT), (
            printed
        )
        if code == 0:
            assert "feasible: cost" in printed
        if had_plan:
            assert (
                result_in(folder / "out")["feasible"]
                and (folder / "out/plan.csv").read_text().count("\n") > 1
            )
            (tracked,) = tracked_runs(folder)
            assert tracked.info.status in ("FINISHED", "KILLED") and "cost" in tracked.data.metrics, printed
