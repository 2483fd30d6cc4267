"""The command `compare`: reading the runs, and telling what it found."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from tep_runner.experiment import run_folder
from tep_runner.experiment.display import print_table, say
from tep_runner.experiment.stored_run import stored_settings
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.text import newest
from tep_runner.formats.typed_plans import read_plan
from tep_runner.planning.posing import make_problem
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.study.comparison import NOTHING, PAGE, Run, compared, verdict
from tep_runner.study.tables import Cell, Table

MAX_RUNS = 100
_ROWS_SHOWN, _PLANS_SHOWN = 20, 8


def stored_runs(folders: Iterable[Path]) -> list[Run]:
    """A run that found no plan is still a case to try the others in. A file among them is a typed plan."""
    paths = list(dict.fromkeys(each.expanduser() for each in folders))
    typed = [each for each in paths if each.is_file()]
    found = {folder.resolve(): folder for root in paths if root not in typed for folder in _run_folders(root)}
    if not 0 < len(found) <= MAX_RUNS:
        raise InputError(f"compare takes from 1 to {MAX_RUNS} runs, and was given {len(found):,}")
    jobs = {folder: run_folder.JobRecord.load(folder) for folder in found.values()}
    keys = dict.fromkeys(
        key
        for job in jobs.values()
        for key in job.params
        if key.startswith(("system.", "mode.")) or key in ("seed", "algo.name")
    )
    varied = [
        key
        for key in keys
        if key != "mode.name" and len({job.params[key] for job in jobs.values() if key in job.params}) > 1
    ]
    problems, runs = dict[str, Problem](), []
    for folder, job in jobs.items():
        same = f"{job.tags.get('problem_hash', folder)} {job.params.get('mode.name')}"
        if same not in problems:
            system, mode = stored_settings(folder)
            problems[same] = make_problem(SystemSettings.parse(system).load(), Mode.parse(mode))
        has_plan = run_folder.stored_result(folder).get("feasible")
        plan = read_plan(problems[same], newest(folder / run_folder.PLAN)) if has_plan else None
        name = f"./{folder}" if str(folder) == NOTHING else str(folder)
        runs.append(
            Run(
                name,
                problems[same],
                plan,
                " ".join(f"{key}={job.params[key]}" for key in varied if key in job.params),
            )
        )
    widest = max(problems.values(), key=lambda problem: problem.stage_count)
    return runs + [Run(str(path), widest, read_plan(widest, path), "", is_case=False) for path in typed]


def _run_folders(root: Path) -> list[Path]:
    """Not the earlier runs that a folder has put aside."""
    if not root.is_dir():
        raise InputError(f"{root}: no such folder or file; give runs or sweeps, and any plans of your own")
    folders = [
        path.parent
        for path in root.rglob(run_folder.JOB)
        if run_folder.EARLIER not in path.relative_to(root).parts
    ]
    if not (folders := [each for each in folders if (each / run_folder.RESULT).exists()]):
        raise InputError(f"{root}: holds no run (a folder with a {run_folder.JOB} and a {run_folder.RESULT})")
    return sorted(folders, key=lambda folder: [part.zfill(9) for part in folder.parts])


def compare_command(folders: list[Path], out: Path) -> None:
    runs = stored_runs(folders)
    out.mkdir(parents=True, exist_ok=True)  # fails now, and not after the work
    comparison = compared(
        runs, lambda run: say(f"Trying the plans in {run.name}: {run.problem.mode.name} {run.settings}")
    )
    comparison.write(out)
    tables = comparison.tables()
    say("")
    settings = {run.name: run.settings for run in runs}
    print_table(
        ["plan", "cases failed", "worst regret", "mean regret", "made for"],
        [[*row, settings.get(str(row[0]), "")] for row in tables["regret"].rows[:_ROWS_SHOWN]],
        left=["plan", "made for"],
    )
    say(verdict(tables["regret"]))
    _print_builds(tables["common"], len(comparison.plans) - 1)
    say(f"Comparison: {out / PAGE}")


def _print_builds(common: Table, plan_count: int) -> None:
    """What the plans share by the end, and where they differ. Their columns come just before `all`."""
    end = common.columns.index("all")
    own, shared, differing = slice(end - plan_count, end), Counter[str](), list[list[Cell]]()
    for cells, row in zip(common.rows, common.records(), strict=True):
        shared[name := row.get("option") or f"{row['from_bus']}-{row['to_bus']}"] += row["all"]
        if len(set(cells[own])) > 1:
            differing.append([row.get("year") or row["stage"], name, *cells[own]])
    say(f"In all of them: {' '.join(f'{name}:{count}' for name, count in (+shared).items()) or 'nothing'}")
    if differing and plan_count <= _PLANS_SHOWN:
        say(
            "They differ in what they add here"
            + ", and more in common.csv" * (len(differing) > _ROWS_SHOWN)
            + ":"
        )
        header = ["year" if "year" in common.columns else "stage", "option", *common.columns[own]]
        print_table(header, differing[:_ROWS_SHOWN], left=["option"])
