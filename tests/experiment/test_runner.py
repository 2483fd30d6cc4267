import csv
import os
import re
import subprocess
import sys

import pytest
from commands import client, result_in, runner, tracked_runs
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from solving import ALGORITHMS, algorithm

from tep_runner.experiment.command_line import register_resolvers
from tep_runner.experiment.config import parse_job
from tep_runner.experiment.overrides import overrides_first
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.tables.writer import data_hash
from tep_runner.problem.errors import InputError
from tep_runner.resources import CONF_DIR


def job_config(*overrides):
    register_resolvers()
    with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        return parse_job(compose("config", list(overrides)))


def test_default_run_fills_its_folder_and_mlflow(workdir):
    done = runner(workdir, "hydra.run.dir=out")
    assert done.returncode == 0, done.stderr
    result, (run,) = result_in(workdir / "out"), tracked_runs(workdir)
    assert (result["cost"], result["feasible"], result["status"], result["format_version"]) == (
        200,
        True,
        "feasible",
        1,
    )
    with (workdir / "out/plan.csv").open() as file:
        rows = [",".join(row) for row in csv.reader(file)]
    assert rows == [
        "stage,corridor,from_bus,to_bus,added,cost",
        "1,9,2,6,4,120",
        "1,11,3,5,1,20",
        "1,14,4,6,2,60",
    ]

    assert (run.info.run_name, run.info.status) == ("garver6 static hybrid seed=0", "FINISHED")
    for name in (
        "cost",
        "load_shed_mw",
        "lp_count",
        "lp_count_to_best",
        "lp_solves",
        "seconds",
        "seconds_to_best",
    ):
        assert run.data.metrics[name] == result[name]
    assert (run.data.params["algo.population"], run.data.tags["topology"]) == ("10", "2-6:4 3-5:1 4-6:2")
    assert run.data.tags["data_hash"] == data_hash(SystemSettings(path=str(workdir / "out/system")).load())
    last = max(client(workdir).get_metric_history(run.info.run_id, "best_cost"), key=lambda point: point.step)
    assert (last.step, last.value) == (result["lp_count_to_best"], 200)
    assert {"plan.csv", "result.json", "system"} <= {
        each.path for each in client(workdir).list_artifacts(run.info.run_id)
    }
    assert "runs?workflowType=machine_learning" in done.stdout


def test_headline_command_line_sweeps_its_seeds(workdir):
    done = runner(
        workdir,
        "system=colombian93",
        "algo=hybrid",
        "mode=multistage_sc",
        "-m",
        "seed=1,2,3",
        "stop.lps=8000",
        "study.enabled=false",
        "figures=false",
    )
    assert done.returncode == 0, done.stderr
    runs = tracked_runs(workdir)
    assert [(run.data.params["seed"], run.data.metrics["lp_count"]) for run in runs] == [
        (seed, 8000) for seed in "123"
    ]
    assert max(run.data.metrics["cost"] for run in runs) < 1131.03  # the thesis's, after 28,000 LPs
    assert len({run.data.tags["plan_hash"] for run in runs}) == 3
    assert not list(workdir.rglob("*.png"))


def test_equal_plans_have_one_hash_and_cha_logs_its_iterations(workdir):
    done = runner(
        workdir, "-m", "algo=cha,hybrid_thesis", "stop.target=200", "hydra.sweep.dir=out", "figures=false"
    )
    assert done.returncode == 0, done.stderr
    (plan_hash,) = {run.data.tags["plan_hash"] for run in tracked_runs(workdir)}
    assert len(plan_hash) == 8 and not (workdir / "out/1/iterations.csv").exists()
    with (workdir / "out/0/iterations.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["iteration"], rows[0]["cost"], rows[0]["added"]) == ("1", "0", "1")


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_help_gives_every_key_a_meaning(tmp_path, algo):
    keys = re.findall(
        r"^  ([\w.]+)=\S+ *(.*)", runner(tmp_path, f"algo={algo}", "--help").stdout, re.MULTILINE
    )
    assert {"algo.solver", "stop.lps"} <= dict(keys).keys() and all(meaning for _, meaning in keys)


def test_the_ablation_switches_off_each_change_once():
    def changes(name):
        ours, other = (job_config(f"algo={each}").algorithm.model_dump() for each in ("hybrid", name))
        return {key for key in ours if ours[key] != other[key]}

    listed = OmegaConf.load(CONF_DIR / "experiment/ablation.yaml").hydra.sweeper.params.algo
    _, thesis, *variants = (name.strip() for name in listed.split(","))
    assert len(variants) == len(list(CONF_DIR.glob("algo/hybrid_without/*.yaml")))
    switched = [key for name in variants for key in changes(name) if key != "tabu_share"]
    assert sorted(switched) == sorted(changes(thesis) - {"swaps"})


def test_flags_survive_in_mid_line(tmp_path):
    (tmp_path / "mine/mode").mkdir(parents=True)
    (tmp_path / "mine/mode/strict.yaml").write_text("name: static_sc\nemergency_factor: 0.9\n")
    done = runner(tmp_path, "system=ieee24", "--config-dir", "mine", "mode=strict", "--cfg", "job", "seed=7")
    assert all(text in done.stdout for text in ("name: ieee24", "emergency_factor: 0.9", "seed: 7")), (
        done.stderr
    )
    (tmp_path / "mine/mode/static.yaml").write_text("name: static\n")
    assert "rename it" in runner(tmp_path, "--config-dir", "mine").stderr


def test_paths_with_accents_and_spaces_are_quoted_for_hydra():
    (override,) = overrides_first(["system.path=São Paulo (v2)"])
    assert job_config("system=custom", override).run.system.path == "São Paulo (v2)"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("algo.populaton=5", "algo.populaton: no such setting. Did you mean algo.population?"),
        ("lps=5", "Did you mean stop.lps?"),
        ("algo.index=vgs", "these have it: cbga, cha"),
        ("algo=hybird", "Did you mean algo=hybrid?"),
        ("evaluator.path=fats", "Did you mean fast?"),
        ("+mode.skip_radiall=true", "Did you mean mode.skip_radial?"),
        ("export=model.txt", "ends in .mps or .lp"),
        ("system=garver", "garver6"),
        ("system=custom", "needs system.path"),
        ("seed=1,2", "Ambiguous"),
        ("system.dispatch=g7", "dispatch_g7_mw"),
    ],
)
def test_mistakes_get_a_message_and_no_store(tmp_path, override, message):
    done = runner(tmp_path, override)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "mlflow.db").exists()


@pytest.mark.parametrize(
    "override",
    [
        "seed=-1",
        "seed=1.5",
        "stop.seconds=soon",
        "stop.lps=0",
        "+algo.speed=2",
        "algo.population=true",
        "evaluator.path=x",
    ],
)
def test_bad_values_are_refused_by_key(override):
    with pytest.raises(InputError, match=override.lstrip("+").split("=")[0]):
        job_config(override)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_yaml_defaults_match_the_class(name):
    assert job_config("system=custom", f"algo={name}").algorithm == algorithm(name)


def test_thesis_sizes_follow_system_and_horizon():
    sizes = [
        job_config("system=colombian93", f"mode={mode}").algorithm for mode in ("static_sc", "multistage_sc")
    ]
    assert [(each.population, each.tournament) for each in sizes] == [(50, 4), (80, 5)]


def test_a_first_run_says_that_it_compiles(tmp_path):
    command = [sys.executable, "-m", "tep_runner", "tracking.enabled=false"]
    no_kernels = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, cwd=tmp_path, env=no_kernels, stderr=subprocess.PIPE, text=True) as job:
        first_line = job.stderr.readline()
        job.kill()
    assert "Compiling" in first_line
