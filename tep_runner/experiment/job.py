"""One job of a command, from its configuration to its closed MLflow run."""

import logging
import time
from functools import cache, partial
from math import inf
from pathlib import Path

from omegaconf import DictConfig

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.milp import Milp
from tep_runner.experiment import outputs, run_folder, study_text, studying, uploading
from tep_runner.experiment.command_line import chosen_algorithm, import_from_config_dir, in_chosen_folder
from tep_runner.experiment.config import JobConfig, RunSettings, parse_job
from tep_runner.experiment.description import describe
from tep_runner.experiment.display import Progress, say
from tep_runner.experiment.interrupts import interrupts
from tep_runner.experiment.job_folder import JobFolder
from tep_runner.experiment.loading import loading
from tep_runner.experiment.records import record_for
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.experiment.studying import dispensably
from tep_runner.forks import core_count
from tep_runner.formats.plans import topology_text
from tep_runner.formats.tables.writer import write_folder
from tep_runner.formats.typed_plans import read_plan
from tep_runner.models.export import export_model
from tep_runner.planning.posing import make_problem
from tep_runner.planning.result import Result
from tep_runner.planning.solve import Solver, final_snapshot, snapshot, with_bound
from tep_runner.problem.errors import InputError
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchInterrupted
from tep_runner.search.search import Search
from tep_runner.study.exports import check_export
from tep_runner.study.flows import flows_of
from tep_runner.study.study import Findings
from tep_runner.tracking.store import Store, TrackingError

log = logging.getLogger(__name__)

_TOPOLOGY_TAG_LENGTH = 250
_SECONDS_PER_HOUR = 0.05  # of search before the first plan is saved: some 25 times what verifying takes


class Job:
    def __init__(self, record: JobRecord, place: JobFolder, in_sweep: bool, alone: bool) -> None:
        self.record, self._place, self.folder = record, place, place.path
        self._in_sweep, self._alone = in_sweep, alone
        self._store: Store | None = None
        self._saved: tuple[float, float | None] = (inf, None)  # cost and bound
        self._next_save = 0.0
        self._search: Search | None = None

    def run(self, hydra_config: DictConfig, swept: list[str]) -> None:
        """Every ending goes into the record; none is raised, so that one job cannot end a sweep."""
        record = self.record
        try:
            import_from_config_dir()
            self._run(parse_job(hydra_config, chosen_algorithm()), swept)
        except InputError as error:
            record.state, record.note = "bad_input", str(error)
        except KeyboardInterrupt:
            record.state = "interrupted"
        except OSError as error:
            record.state, record.note = "failed", str(error)
        except Exception as error:
            log.exception("%s failed", record.name)
            record.state, record.note = "failed", f"{type(error).__name__}: {error}"
        self._place.save(record)
        self._close_run()

    def _run(self, config: JobConfig, swept: list[str]) -> None:
        run, record = config.run, self.record
        with interrupts.at_once(), loading():
            system = run.system.load()
            if (self.folder / run_folder.SYSTEM).resolve() == Path(run.system.path or "").resolve():
                raise InputError(
                    f"{run.system.path} is where this run would write; choose another hydra.run.dir"
                )
            if run.export is not None and run.model_file is None:
                check_export(self._placed(run.export), run.system.path)
            problem = make_problem(system, run.mode)
            start = None if config.start is None else read_plan(problem, config.start)
            describe(record, config, problem, start, swept)
            listed, projects = system.corridors.listed_count, int(system.corridors.is_project.sum())
            say(
                f"{record.name}: {problem.bus_count} buses, {listed} corridors"
                + f", {projects} project{'s' * (projects > 1)}" * (projects > 0)
            )
            outputs.print_security(problem)
            if run.workers > core_count():
                log.warning(
                    "workers=%d is more than the %d cores that this job may use", run.workers, core_count()
                )
            self._store = Store() if run.tracking.enabled else None
            if run.resume and self._finished_before():
                return
            solver = Solver(problem, config.algorithm, run.evaluator, run.workers)
            solver.check_start(start)

        self._next_save = _SECONDS_PER_HOUR * problem.period_count * problem.timetable.is_sampled
        self._place.claim()
        if run.model_file is not None:
            with interrupts.at_once():
                self._export(problem, config.algorithm, self._placed(run.model_file))
        write_folder(problem.system, self.folder / run_folder.SYSTEM)
        record.started_ms = int(time.time() * 1000)
        record.save(self.folder)
        if self._store is not None:
            uploading.open_run(self._store, record, self.folder)
        try:
            with Progress(record.name, self._alone) as progress, in_chosen_folder():
                result = solver.solve(run.seed, run.stop, partial(self._report, progress, saving=True), start)
        except Exception as error:  # a fault in the algorithm must not cost the plans that it found
            if self._search is not None:
                self._save(final_snapshot(self._search, f"{type(error).__name__}: {error}"))
            raise
        if run.bound.seconds is not None:
            self._save(result)
            with Progress(f"{record.name}, bound", self._alone) as progress:
                result = with_bound(
                    result, run.bound.seconds, partial(self._report, progress), config.bound_solver
                )
        self._finish(result, run)

    def _placed(self, export: str) -> Path:
        """In a sweep it goes into the job's folder, or the jobs would overwrite each other's."""
        return self.folder / Path(export).name if self._in_sweep else Path(export).expanduser()

    def _export(self, problem: Problem, algorithm: Algorithm, path: Path) -> None:
        export_model(problem, algorithm.model if isinstance(algorithm, Milp) else "disjunctive", path)
        say(f"Model written to {path}")

    def _finished_before(self) -> bool:
        if self._store is None:
            raise InputError(
                "resume=true asks the tracking store what is finished, so it needs tracking.enabled"
            )
        earlier = uploading.finished_run(self._store, self.record, self.folder)
        if earlier is not None:
            self.record.state, self.record.cost = "skipped", earlier.data.metrics.get("cost")
            self.record.note = f"finished before as run {earlier.info.run_id}"
            say(f"Skipped: {self.record.note}")
        return earlier is not None

    def _report(self, progress: Progress, search: Search, saving: bool = False) -> None:
        """If `saving`, also keep the run folder up to date with its best plan."""
        if saving:
            self._search = search
        if interrupts.requested:
            raise SearchInterrupted
        now = search.seconds
        progress.update(now, outputs.progress_text(search))
        is_due = saving and now >= self._next_save and not search.clock.is_verifying
        if is_due and (search.incumbents.leading_cost, search.bounds.lower) != self._saved:
            self._save(snapshot(search, "still running when this was written"))
            self._saved = search.incumbents.leading_cost, search.bounds.lower
            # Verifying a large plan takes a while; keep it to a small share of the search.
            self._next_save = now + max(
                2.0, 25 * max(search.seconds - now, search.clock.verifying_seconds or 0.0)
            )

    def _save(self, result: Result, best_known_cost: float | None = None) -> None:
        extra: dict[str, object] = {}
        if result.problem.mode.outages is not None:
            extra["outages"] = list(result.problem.mode.outages)
        if best_known_cost and result.cost is not None:
            extra |= {
                "best_known_cost": best_known_cost,
                "gap_to_best_known": round(result.cost / best_known_cost - 1, 8),
            }
        outputs.save_result(result, self.folder, extra)

    def _finish(self, result: Result, run: RunSettings) -> None:
        record, best_known = self.record, record_for(result.problem)
        self._save(result, best_known.cost if best_known else None)
        findings = studying.study_of_run(result, run.study, run.workers)
        outputs.print_result(result, findings)
        if findings is not None:
            study_text.print_benefits(findings)
        if result.cost is not None and best_known is not None:
            outputs.print_against_record(result.cost, best_known.cost)
        record.cost = result.cost
        if result.plan is not None:
            topology = topology_text(result.problem, result.plan)
            cut = len(topology) > _TOPOLOGY_TAG_LENGTH
            record.tags["topology"] = topology[: _TOPOLOGY_TAG_LENGTH - 4] + " ..." if cut else topology
        if result.status == "interrupted":
            record.state = "interrupted"
        elif result.feasible:
            record.state = "finished"
        else:
            record.state = "failed"
            verdict = (
                "no plan is feasible" if result.status == "infeasible" else "no plan was found; ended by"
            )
            record.note = f"{verdict}: {result.reason}"
            if result.problem.budgets.exist and result.nearest_miss:
                record.note += f". The nearest miss: {result.nearest_miss}"
        self._explain(result, run, findings)
        say(f"Run folder: {self.folder}")

    def _explain(self, result: Result, run: RunSettings, findings: Findings | None) -> None:
        name, folder, alternatives = self.record.name, self.folder, None
        if self.record.state == "finished" and (checked := result.verification) is not None:
            flows = cache(lambda: findings.flows if findings else flows_of(result.problem, checked))
            dispensably(
                "The expanded case", partial(outputs.save_expanded_case, result.problem, checked, folder)
            )
            if run.figures:
                dispensably("The diagram", lambda: outputs.save_figures(result, flows(), name, folder))
            if run.export is not None and run.model_file is None:
                path = self._placed(run.export)
                dispensably("The export", lambda: studying.save_export(flows(), path))
            if run.alternatives is not None:
                alternatives = studying.save_alternatives(
                    result, run.alternatives, run.seed, run.stop, folder
                )
        if findings is not None:
            remarks = studying.remarks_on(result)
            dispensably(
                "The study's page",
                partial(studying.save_study, findings, name, remarks, folder, alternatives),
            )
        outputs.save_copies_for_excel(folder)

    def _close_run(self) -> None:
        if self._store is None or self.record.run_id is None:
            return
        try:
            uploading.close_run(self._store, self.record, self.folder)
            say(f"MLflow runs: {self._store.runs_link(self.record.experiment)}")
        except TrackingError as error:
            advice = f"not uploaded; when the store is back, run: python -m tep_runner.upload {self.folder}"
            log.warning("%s. The run folder is complete but %s", error, advice)
            self.record.note = f"{self.record.note} {advice}".strip()
            self.record.save(self.folder)
