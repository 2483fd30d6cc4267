"""The command `check`: a plan's verdict and study."""

from pathlib import Path
from typing import TYPE_CHECKING

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from tep_runner.experiment import run_folder
from tep_runner.experiment.command_line import run_under_hydra
from tep_runner.experiment.display import number, print_table, say
from tep_runner.experiment.job_folder import save_hydra_config
from tep_runner.formats.text import remove
from tep_runner.problem.errors import InputError

if TYPE_CHECKING:
    from tep_runner.evaluation.verification import Verification
    from tep_runner.experiment.config import CheckSettings
    from tep_runner.problem.problem import Problem
    from tep_runner.study.flows import Flows

_ROWS_SHOWN = 10


def check_command() -> int:
    verdicts: list[bool] = []
    faults: list[InputError] = []

    def task(config: DictConfig) -> None:
        try:
            verdicts.append(_check(config))
        except InputError as fault:  # raised through Hydra, it would get a preamble
            faults.append(fault)

    run_under_hydra(task, "check")
    if faults:
        raise faults[0]
    return 0 if all(verdicts) else 1


def _check(config: DictConfig) -> bool:
    # Slow imports, which --help need not wait for.
    from tep_runner.evaluation.verification import verify
    from tep_runner.experiment.config import parse_check
    from tep_runner.experiment.studying import save_export
    from tep_runner.formats.typed_plans import read_plan
    from tep_runner.planning.posing import make_problem
    from tep_runner.study.exports import check_export

    settings, run = parse_check(config, HydraConfig.get().overrides.task)
    export = None if settings.export is None else Path(settings.export).expanduser()
    if export is not None:
        check_export(export, settings.system.path)
    system = settings.system.load()
    problem = make_problem(system.without_commitments() if settings.plan is None else system, settings.mode)
    plan = problem.empty_plan() if settings.plan is None else read_plan(problem, Path(settings.plan))
    checked = verify(problem, plan, workers=settings.workers)
    try:
        flows = _explain(problem, checked, settings, _folder(run), config)
        if export is not None:
            save_export(flows, export)
    except KeyboardInterrupt:
        say(f"\nThe study was interrupted, and the verdict stands.\n{_verdict_line(problem, checked)}")
        raise
    return checked.feasible


def _folder(run: Path | None) -> Path:
    hydra = HydraConfig.get()
    is_placed = any(each.startswith("hydra.run.dir=") for each in hydra.overrides.hydra)
    folder = run if run and not is_placed else Path(hydra.runtime.output_dir)
    return folder / "check" if (folder / run_folder.JOB).exists() else folder  # a run's files are its own


def _word(problem: "Problem", checked: "Verification") -> str:
    """A local solver cannot prove that no operating point exists."""
    from tep_runner.network.choice import network_model

    return (
        "feasible"
        if checked.feasible
        else "infeasible"
        if network_model(problem).is_exact or checked.broken_budgets
        else "fails"
    )


def _verdict_line(problem: "Problem", checked: "Verification") -> str:
    figures = f"cost {number(checked.cost)}; worst shedding {number(checked.load_shed_mw)} MW"
    figures += "".join(f"; it invests {each}" for each in checked.broken_budgets)
    return f"{_word(problem, checked)}: {figures}"


def _explain(
    problem: "Problem", checked: "Verification", settings: "CheckSettings", folder: Path, config: DictConfig
) -> "Flows":
    from tep_runner.experiment import outputs, study_text, studying
    from tep_runner.network.choice import network_model
    from tep_runner.study.checking import plan_check
    from tep_runner.study.flows import flows_of
    from tep_runner.study.study import study

    findings = (
        study(problem, checked, settings.study.seconds, workers=settings.workers)
        if settings.study.enabled
        else None
    )
    flows = findings.flows if findings else flows_of(problem, checked)
    verdict = plan_check(problem, checked, flows)
    outputs.print_security(problem)
    if settings.plan is None:
        say("No plan= is given, so this is the network as it is.")
    else:
        outputs.print_plan(problem, checked.plan, findings)
    outputs.print_shunts(problem, checked)
    if findings is not None:
        study_text.print_need(findings)
        study_text.print_benefits(findings)
    after = "" if verdict.feasible else " and after any shedding"
    say(f"\nMost loaded corridors, intact{after}, under {flows.operator.rule}:")
    circuits, loading = (
        ("last stage's circuits", "highest loading %")
        if problem.stage_count > 1
        else ("circuits", "loading %")
    )
    print_table(["corridor", "buses", circuits, loading], verdict.loading[:_ROWS_SHOWN])
    outputs.print_voltages(flows)
    if verdict.failing:
        spill = " or spill output that must run" * (
            problem.mode.min_generation or problem.mode.limits_redispatch
        )
        spill += network_model(problem).wording.also_unserved
        count = f"{verdict.failing_count} of {verdict.state_count}"
        say(f"\n{count} operating states shed load{spill}; the worst:")
        print_table(["state", "shed MW"], verdict.failing[:_ROWS_SHOWN], left=["state"])
    if verdict.limited_by is not None:
        say(f"\nAt the best operating point found, {verdict.limited_by}")
    if problem.period_count > problem.stage_count:
        outputs.print_risk(problem, verdict.risk)
    if verdict.operating_cost is not None:
        say(f"\n{outputs.parts_text(verdict.investment_cost, verdict.operating_cost)}")
        outputs.print_energy(problem, checked)
    elif problem.mode.counts_operation:
        say("\nA plan that fails has no operating cost, so this is its investment alone:")
    say(f"\n{_verdict_line(problem, checked)}")

    save_hydra_config(config, folder)
    for name in (*run_folder.STUDY, run_folder.SHUNTS):  # an earlier check's
        remove(folder / name)
    title = f"{problem.system.name} {problem.mode.name}"
    outputs.save_shunts(problem, checked, folder)
    outputs.save_expanded_case(problem, checked, folder)
    outputs.save_diagram(problem, checked, flows, f"{title}, {_word(problem, checked)}", folder)
    say(f"Diagram: {folder / 'diagram.png'}")
    if findings is not None:
        studying.save_study(findings, title, [], folder)
    outputs.save_copies_for_excel(folder)
    return flows
