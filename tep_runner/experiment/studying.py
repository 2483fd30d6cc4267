"""The study and the alternatives of a job or a check: their files, and what is said about them."""

import logging
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from tep_runner.evaluation.verification import Verification, verify
from tep_runner.experiment import run_folder
from tep_runner.experiment.config import StudySettings
from tep_runner.experiment.display import number, print_table, say
from tep_runner.experiment.interrupts import interrupts
from tep_runner.experiment.loading import loading
from tep_runner.formats.plans import topology_text, write_plan
from tep_runner.formats.text import csv_text, write_text
from tep_runner.planning.alternatives import Alternatives
from tep_runner.planning.result import Result
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop
from tep_runner.study.alternatives import alternatives_table, cheapest_first
from tep_runner.study.exports import TOOLS, export_network, most_strained_period
from tep_runner.study.files import PAGE, write_study
from tep_runner.study.flows import Flows
from tep_runner.study.study import Findings, study
from tep_runner.study.tables import Table

log = logging.getLogger(__name__)

# A run's study computes for this share of the search's time, or for so long. Writing it takes a little more.
_SHARE, _LEAST_SECONDS = 0.05, 3.5
_TOPOLOGY_LENGTH = 70
_Made = TypeVar("_Made")


def dispensably(what: str, work: Callable[[], _Made]) -> _Made | None:
    """For work after the plan is saved. A fault or Ctrl-C in it must not cost the run its result."""
    try:
        with interrupts.at_once(), loading():
            return work()
    except KeyboardInterrupt:
        log.warning("%s was interrupted; the plan is saved", what)
    except Exception as error:
        log.warning("%s failed (%s: %s); the plan is saved", what, type(error).__name__, error)
    return None


def study_of_run(result: Result, settings: StudySettings, workers: int = 1) -> Findings | None:
    """Of its plan. Without one, of the nearest miss or of every candidate, if that is quickly judged."""
    problem, seconds = result.problem, settings.seconds or max(_SHARE * result.seconds, _LEAST_SECONDS)
    if not settings.enabled or result.status == "interrupted" or (result.plan is None and problem.is_large):
        return None

    def findings() -> Findings:
        checked = result.verification or verify(
            problem, result.nearest_plan or problem.options.fullest_plan()
        )
        return study(problem, checked, seconds, result.plan is not None, workers)

    return dispensably("The study", findings)


def remarks_on(result: Result) -> list[str]:
    if result.plan is None:
        studied = "the nearest miss" if result.nearest_plan else "the network with every candidate built"
        return [f"The run found no plan ({result.reason}). This is {studied}."]
    if result.status == "optimal":
        return ["It is proved that no plan costs less."]
    bound = "" if result.lower_bound is None else f", but none below {number(result.lower_bound)}"
    return [f"It is the cheapest that the search found. A cheaper plan may exist{bound}."]


def save_alternatives(result: Result, count: int, seed: int, stop: Stop, folder: Path) -> Table:
    search, problem = Alternatives(result, seed, stop), result.problem
    dispensably("The search for alternatives", lambda: search.extend_to(count))
    plans, table = cheapest_first(search.found), alternatives_table(problem, search.found)
    for at, each in enumerate(plans, 1):
        write_plan(problem, each.plan, folder / run_folder.ALTERNATIVES / f"{at}.csv")
    write_text(folder / "alternatives.csv", csv_text(*table))
    if count > 1:
        _print_alternatives(problem, plans, count)
    if plans[0] is not result.verification:
        say("The first is cheaper than the run's own plan, so a longer search may do better still")
    return table


def save_study(
    findings: Findings, title: str, remarks: list[str], folder: Path, alternatives: Table | None = None
) -> None:
    write_study(findings, folder, title, remarks, alternatives)
    if findings.headroom is not None and findings.headroom.text():
        say(findings.headroom.text())
    say(f"Study: {folder / PAGE}")
    if findings.omissions:
        command = f"python -m tep_runner.check plan={shlex.quote(str(folder))}"
        remedy = (
            f"Raise study.seconds or, for all of it, run: {command}"
            if (folder / run_folder.JOB).exists()
            else "See study.seconds"
        )
        say(f"The study is incomplete: {'; '.join(findings.omissions)}. {remedy}")


def save_export(flows: Flows, path: Path) -> None:
    export_network(flows, path)
    words = flows.operator.problem.period_words(most_strained_period(flows))
    say(
        f"Expanded network: {path}"
        + f" ({', '.join(words)})" * bool(words and TOOLS[path.suffix] == "pandapower")
    )


def _print_alternatives(problem: Problem, plans: list[Verification], count: int) -> None:
    if len(plans) == 1:
        return say("No other plan was found that does without some of this one")
    say(
        f"\n{len(plans)} plans that differ"
        + (", which are all that were found:" if len(plans) < count else ":")
    )
    texts = [topology_text(problem, each.plan) for each in plans]
    shown = [text if len(text) <= _TOPOLOGY_LENGTH else text[:_TOPOLOGY_LENGTH] + " ..." for text in texts]
    rows = [(at, each.cost, text) for at, (each, text) in enumerate(zip(plans, shown, strict=True), 1)]
    print_table(["alternative", "cost", "circuits"], rows, left=["circuits"])
    shared = Plan(np.min([each.plan.built[-1] for each in plans], axis=0))
    say(f"In all of them: {topology_text(problem, shared) if shared.added.any() else 'no circuit'}")
