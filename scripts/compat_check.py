"""Makes runs, folders and a store with each release, and holds today's code to them and to its docs."""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import yaml

PROJECT = Path(__file__).resolve().parents[1]

UNTRACKED = "tracking.enabled=false"
RUNS = {
    "sweep": "-m seed=1,2 mode=static_sc stop.target=298",
    "staged": "system=colombian93 mode=multistage algo=cha",
    "workbook": "system=custom system.path=examples/valley.xlsx mode=static_resched algo=milp",
    "relaxed": "algo=milp algo.model=hybrid mode=static_sc mode.outages=[9,3-5] mode.emergency_factor=1.1",
    "offline": f"system=ieee24 system.dispatch=g3 algo=anneal stop.target=218 {UNTRACKED}",
    "impossible": "system.max_new=0",
}
VALLEY = "system=custom system.path=examples/valley_priced mode=static_sc_resched"
RUNS_SINCE_0_2 = {
    "priced": f"{VALLEY} mode.objective=total system.cost_unit=1e6 system.years=10 algo=milp",
    "drawn": f"{VALLEY} system.draws=20 system.load_spread=0.1 algo=milp alternatives=2",
    "raw": "system=custom system.path=five_buses.raw system.candidates=duplicate system.scale=1.6",
}
CORRECTED = {"raw"}  # the release left out its RATEB, so today it is another problem

LIST_RUNS = """
import json, mlflow
client = mlflow.MlflowClient("sqlite:///mlflow.db")
runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
print(json.dumps({
    run_id: [data.metrics, data.params, sorted(each.path for each in client.list_artifacts(run_id))]
    for run_id, data in ((run.info.run_id, run.data) for run in runs)
}))
"""
LIST_API = """
import dataclasses, inspect, json, tep_runner
def members(thing):
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        return [f"{each.name} {each.kind} {each.default!r}" for each in parameters]
    return [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
print(json.dumps({name: members(getattr(tep_runner, name)) for name in tep_runner.__all__}))
"""


class Code:
    """One version of the package, run in this environment."""

    def __init__(self, path: Path) -> None:
        self._environment = os.environ | {"PYTHONPATH": str(path), "MLFLOW_DISABLE_TELEMETRY": "true"}
        self._environment.pop("MLFLOW_TRACKING_URI", None)

    def python(self, folder: Path, *arguments: object, codes: tuple[int, ...] = (0,)) -> str:
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, env=self._environment, text=True, capture_output=True)
        require(done.returncode in codes, f"{shlex.join(command)}\n{done.stdout}{done.stderr}")
        return done.stdout

    def json(self, folder: Path, program: str) -> dict:
        return json.loads(self.python(folder, "-c", program).splitlines()[-1])


TODAY = Code(PROJECT)


def require(holds: bool, failure: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {failure}")


def stored(path: Path) -> dict:
    return json.loads(path.read_text())


def install(commit: str, scratch: Path) -> tuple[Path, Code]:
    """The release's source tree, and its wheel as users have it."""
    source, archive = scratch / "source", scratch / "source.tar"
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=PROJECT, check=True)
    shutil.unpack_archive(archive, source)
    TODAY.python(scratch, "-m", "pip", "install", "--no-deps", "--target", "wheel", source)
    release = Code(scratch / "wheel")
    location = release.python(scratch, "-c", "import tep_runner; print(tep_runner.__file__)")
    require(location.startswith(str(scratch)), f"the release was not the code that ran, but {location}")
    return source, release


def make_study(release: Code, runs: dict[str, str], source: Path, study: Path) -> None:
    shutil.copytree(source / "examples", study / "examples")
    for case in source.glob("tests/data/*.raw"):
        shutil.copy(case, study)
    for name, command in runs.items():
        folder = f"hydra.{'sweep' if name == 'sweep' else 'run'}.dir=runs/{name}"
        release.python(
            study, "-m", "tep_runner", *command.split(), folder, codes=(int(name == "impossible"),)
        )


def check_and_replay(study: Path, folder: Path) -> None:
    result, job = stored(folder / "result.json"), stored(folder / "job.json")
    if result["feasible"]:
        kept = [each for each in job["overrides"] if each.startswith(("mode", "system.cost_unit"))]
        problem = ("system=custom", f"system.path={folder / 'system'}", *kept)
        verdict = TODAY.python(study, "-m", "tep_runner.check", *problem, f"plan={folder / 'plan.csv'}")
        require(f"\nfeasible: cost {result['cost']:.3f};" in verdict, f"{folder}: check says\n{verdict}")
        if folder.name in CORRECTED:  # its plan.csv must still fit the original file
            TODAY.python(study, "-m", "tep_runner.check", *job["overrides"], f"plan={folder / 'plan.csv'}")
    replay = study / "replays" / folder.relative_to(study)
    settings = ("--config-path", folder / ".hydra", "--config-name", "config", f"hydra.run.dir={replay}")
    TODAY.python(study, "-m", "tep_runner", *settings, UNTRACKED, codes=(int(not result["feasible"]),))
    again, tags = stored(replay / "result.json"), stored(replay / "job.json")["tags"]
    require(result.keys() <= again.keys(), f"{folder}: result.json has lost fields")
    require(
        math.isclose(again["cost"] or 0, result["cost"] or 0), f"{folder}: the replay costs {again['cost']}"
    )
    is_same = tags["problem_hash"] == job["tags"]["problem_hash"]
    require(is_same != (folder.name in CORRECTED), f"{folder}: the problem's hash is {tags['problem_hash']}")


def upload_and_report(study: Path, released_runs: dict, run_count: int) -> None:
    uploads = TODAY.python(study, "-m", "tep_runner.upload", "runs")
    require(re.findall(r"(\w+): uploaded", uploads) == ["offline"], f"upload says\n{uploads}")
    runs = TODAY.json(study, LIST_RUNS)
    require(
        len(runs) == run_count and all("plan.csv" in run[2] for run in runs.values()),
        f"the store has {runs}",
    )
    require(all(runs[key] == run for key, run in released_runs.items()), "a stored run has changed")
    TODAY.python(study, "-m", "tep_runner.report")
    require(f"{run_count} runs of" in (study / "report/report.md").read_text(), "the report leaves runs out")


def first_block(source: Path, page: str, language: str) -> str:
    return re.findall(rf"```{language}\n(.*?)```", (source / "docs" / page).read_text(), re.DOTALL)[0]


def run_documented_examples(release: Code, exit_codes: tuple[int, ...], source: Path, study: Path) -> None:
    printed = TODAY.python(study, "-c", first_block(source, "api.md", "python"))
    require(printed.startswith("feasible 298.0"), f"the API example prints\n{printed}")
    names = TODAY.json(study, LIST_API)
    for name, members in release.json(study, LIST_API).items():
        require(names.get(name, [None])[: len(members)] == members, f"tep_runner.{name} has changed")

    tutorial = (source / "docs/tutorial.md").read_text().replace("\\\n", " ")
    commands = re.findall(r"^python (-m tep_runner(?:\.check)? .*)", tutorial, re.MULTILINE)
    for command, code in zip(commands, exit_codes, strict=True):
        TODAY.python(study, *shlex.split(command), codes=(code,))


def run_algorithm_in_checkout(source: Path, study: Path) -> None:
    """Release 0.1 has users add their algorithm to the package itself."""
    checkout = study.parent / "checkout"
    for folder in ("tep_runner", "conf", "systems"):
        shutil.copytree(PROJECT / folder, checkout / folder)
    (checkout / "tep_runner/algorithms/prune.py").write_text(first_block(source, "architecture.md", "python"))
    (checkout / "conf/algo/prune.yaml").write_text(first_block(source, "architecture.md", "yaml"))
    printed = Code(checkout).python(study, "-m", "tep_runner", "algo=prune", UNTRACKED)
    require("feasible: cost" in printed, f"the added algorithm prints\n{printed}")


def run_algorithm_in_config_dir(source: Path, study: Path) -> None:
    command = ("--config-dir", "examples/grasp", "algo=grasp", "stop.lps=2000", UNTRACKED)
    printed = TODAY.python(study, "-m", "tep_runner", *command)
    require("feasible: cost" in printed, f"the added algorithm prints\n{printed}")
    TODAY.python(study / "examples/grasp", "-c", first_block(source, "own-algorithm.md", "python"))


def check_config_keys(source: Path) -> None:
    def keys(values: object, prefix: str = "") -> set[str]:
        items = values.items() if isinstance(values, dict) else ()
        return {
            found for key, value in items for found in (f"{prefix}{key}", *keys(value, f"{prefix}{key}."))
        }

    for path in (source / "conf").rglob("*.yaml"):
        today = PROJECT / path.relative_to(source)
        require(today.exists(), f"{today} is gone")
        if path.parent.name != "experiment":  # these only choose values for other files' keys
            lost = keys(yaml.safe_load(path.read_text())) - keys(yaml.safe_load(today.read_text()))
            require(not lost, f"{today} has lost {lost}")


class Release(NamedTuple):
    commit: str
    runs: dict[str, str]  # by the name of their folder
    tutorial_exit_codes: tuple[int, ...]
    run_added_algorithm: Callable[[Path, Path], None]


RELEASES = [
    Release("67b1823", RUNS, (1, 0, 0), run_algorithm_in_checkout),
    Release("41678c4", RUNS | RUNS_SINCE_0_2, (1, 0, 0, 0, 1, 0), run_algorithm_in_config_dir),
]


def main() -> None:
    for commit, runs, tutorial_exit_codes, run_added_algorithm in RELEASES:
        run_count = len(runs) + 1  # the sweep has two
        with tempfile.TemporaryDirectory() as temporary:
            scratch = Path(temporary).resolve()
            source, release = install(commit, scratch)
            check_config_keys(source)
            make_study(release, runs, source, scratch / "made")
            released_runs = release.json(scratch / "made", LIST_RUNS)
            study = (scratch / "made").rename(scratch / "moved")
            folders = sorted(path.parent for path in (study / "runs").rglob("job.json"))
            require(len(folders) == run_count, f"the release made {len(folders)} folders")
            for folder in folders:
                check_and_replay(study, folder)
            print(f"{commit}: {len(folders)} run folders are checked and replayed", flush=True)
            upload_and_report(study, released_runs, run_count)
            print(f"{commit}: its store, moved, is uploaded to and reported", flush=True)
            run_documented_examples(release, tutorial_exit_codes, source, study)
            run_added_algorithm(source, study)
            require(not (scratch / "made").exists(), "the study's old folder was made again")
            print(f"{commit}: its keys, API, tutorial and added algorithm work", flush=True)


if __name__ == "__main__":
    main()
