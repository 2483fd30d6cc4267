"""What a planner's own computer does to a run: locked files, code pages, damaged caches and odd settings."""

import csv
from pathlib import Path

import numpy as np
from commands import client, result_in, run, runner, tracked_runs
from networks import DATA

from tep_runner import load_system
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.study.figures import diagram

QUICK = ("algo=cha", "hydra.run.dir=out", "figures=false")
# Windows refuses to move, replace or delete a file that Excel has open. This process does the same.
# The open file is an early plan that builds nothing. A quick search may save none, so it is put there.
AS_ON_WINDOWS = """
import pathlib, runpy, sys
def refuse(event, arguments):
    paths = arguments[: {"os.rename": 2, "os.remove": 1}.get(event, 0)]
    if any(str(path).endswith("out/plan.csv") for path in paths):
        pathlib.Path("out/plan.csv").write_text("stage,corridor,from_bus,to_bus,added,cost\\n")
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
runpy.run_module("tep_runner", run_name="__main__", alter_sys=True)
"""


def polish_system(folder, far_bus="Łódź"):
    folder.mkdir()
    for path in (DATA / "misread/tables_param_key").iterdir():
        text = path.read_text().replace("B,", f"{far_bus},").replace("Capital$", "cost")
        (folder / path.name).write_text(text, encoding="utf-8")
    return folder


def test_a_locked_plan_costs_neither_the_search_nor_an_earlier_run(workdir):
    out = workdir / "out"
    done = run(workdir, "-c", AS_ON_WINDOWS, *QUICK)
    assert done.returncode == 0 and "its new contents are in plan.new.csv" in done.stderr, done.stderr
    cost = result_in(out)["cost"]
    assert f"feasible: cost {cost:.3f}" in run(workdir, "-m", "tep_runner.check", "plan=out").stdout
    (tracked,) = tracked_runs(workdir)
    uploaded = client(workdir).download_artifacts(tracked.info.run_id, "plan.csv", str(workdir))
    assert Path(uploaded).read_text() == (out / "plan.new.csv").read_text()

    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    done = run(workdir, "-c", AS_ON_WINDOWS, *QUICK, "tracking.enabled=false")
    assert (
        done.returncode == 2 and "plan.csv: is an earlier run's" in done.stderr and "close it" in done.stderr
    )
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_names_outside_the_console_s_code_page(tmp_path):
    job = (*QUICK, "system=custom", "system.path=grid", "tracking.enabled=false")
    (polish_system(tmp_path / "grid") / "Żółć.csv").write_text("a note\n")
    windows = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "LC_ALL": "C"}
    done = runner(tmp_path, *job, **windows)
    assert done.returncode == 0 and "\\u0141" in done.stdout and "Traceback" not in done.stderr, done.stderr
    assert "not read" in (tmp_path / "out/tep_runner.log").read_text(encoding="utf-8")
    with (tmp_path / "out/plan.csv").open(encoding="utf-8") as file:
        assert [(row["stage"], row["to_bus"]) for row in csv.DictReader(file)] == [("1", "Łódź")]
    assert (tmp_path / "out/excel/plan.csv").read_bytes() == b"\xef\xbb\xbf" + (
        tmp_path / "out/plan.csv"
    ).read_bytes()


def test_long_names_are_whole_and_inside_the_diagram(tmp_path, monkeypatch):
    name = "Subestação Governador Mangabeira Norte 500 kV"
    problem, figures = Problem(load_system(polish_system(tmp_path / "grid", name)), Mode()), []
    monkeypatch.setattr(diagram, "save", lambda figure, path: figures.append(figure))
    diagram.draw_diagram(
        problem, problem.empty_plan(), np.zeros(1), np.eye(2), "title", tmp_path / "diagram.png"
    )
    (figure,) = figures
    (label,) = (text for text in figure.axes[0].texts if text.get_text().split() == name.split())
    figure.draw_without_rendering()
    assert all(figure.axes[0].bbox.contains(*corner) for corner in label.get_window_extent().corners())


def test_with_chdir_paths_and_the_store_stay_where_the_command_was_typed(workdir):
    polish_system(workdir / "grid")
    sweep = ("-m", "seed=1,2", "hydra.sweep.dir=s", "algo=cha", "figures=false")
    done = runner(workdir, *sweep, "system=custom", "system.path=grid", "hydra.job.chdir=true")
    assert "2 of 2 jobs succeeded" in done.stdout and len(tracked_runs(workdir)) == 2, done.stderr
    assert list(workdir.rglob("mlflow.db")) == [workdir / "mlflow.db"]
    assert run(workdir, "-m", "tep_runner.check", "plan=s/0", "hydra.job.chdir=true").returncode == 0


def test_an_empty_sweep_is_an_error(workdir):
    done = runner(workdir, "-m", "seed=range(5,1)")
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        2,
        "error: the sweep has no jobs: seed has no values",
    )


def test_a_file_store_gets_the_whole_of_mlflow_s_advice(tmp_path):
    done = runner(tmp_path, MLFLOW_TRACKING_URI=(tmp_path / "mlruns").as_uri())
    assert done.returncode == 2 and "MLFLOW_ALLOW_FILE_STORE=true" in done.stderr


def test_another_processor_gets_another_cache(tmp_path):
    program = "from tep_runner.kernels import cache; print(cache.FOLDER)"
    folders = {
        run(tmp_path, "-c", program, NUMBA_CACHE_DIR=str(tmp_path), **more).stdout
        for more in ({}, {"NUMBA_CPU_NAME": "generic"})
    }
    assert len(folders) == 2 and all(each.startswith(str(tmp_path)) for each in folders)


KERNEL = """
import logging
from tep_runner.kernels.jit import entry_kernel, specialised
logging.basicConfig(level="INFO")
@entry_kernel
def doubled(value):
    return 2 * value
print(specialised(doubled, 1.0)(21.0))
"""


def test_a_damaged_cache_is_compiled_again(tmp_path):
    (tmp_path / "small.py").write_text(KERNEL)

    def outcome():
        done = run(tmp_path, "small.py", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        has_compiled = "Compiling" in done.stderr or "compiled again" in done.stderr
        return f"{done.stdout.strip()} {'compiled' if has_compiled else 'loaded'}"

    assert outcome() == "42.0 compiled"
    for pattern, damage in (
        ("*.nbi", lambda data: data[:40]),
        ("*.nbc", lambda data: data[:300] + bytes(400) + data[700:]),
    ):
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert outcome() == "42.0 compiled"
    assert outcome() == "42.0 loaded"
