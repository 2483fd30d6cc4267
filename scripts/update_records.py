"""Take cheaper plans and higher bounds from run folders into systems/records.csv and docs/results.md.

python scripts/update_records.py multirun outputs
"""

import ast
import sys
from dataclasses import replace
from pathlib import Path

from tep_runner.evaluation.verification import verify
from tep_runner.experiment import run_folder
from tep_runner.experiment.records import Record, read_records, write_records
from tep_runner.experiment.run_folder import JobRecord
from tep_runner.formats.plans import write_plan
from tep_runner.formats.systems import bundled_systems
from tep_runner.formats.tables.writer import data_hash
from tep_runner.formats.typed_plans import read_plan
from tep_runner.search.budget import reaches

RESULTS_PAGE = Path(__file__).parents[1] / "docs" / "results.md"
MARK = "<!-- records -->\n"


def blank_record(job: JobRecord) -> Record | None:
    """The case that a job solved, if it is a bundled one with no option but AC, free shunts or upgrades."""
    system, _, dispatch = job.tags.get("system", "").partition("/")
    if system not in bundled_systems():
        return None
    network, shunt_cost = job.params.get("mode.network", "dc"), job.params.get("mode.shunt_cost", "None")
    if (network == "ac") != system.endswith("_ac") or shunt_cost not in ("None", "0.0"):
        return None
    limit = job.params["system.max_new"].replace("None", "")
    record = Record(
        system,
        dispatch,
        limit,
        job.tags["mode"],
        float("inf"),
        0.0,
        False,
        "",
        "",
        network,
        "0" * (shunt_cost != "None"),
        "+".join(ast.literal_eval(job.params.get("system.upgrades", "None")) or ()),
        "True" * (job.params.get("mode.double_outages") == "True"),
    )
    usual = record.options().model_dump()
    plain = all(job.params.get(f"mode.{key}", str(value)) == str(value) for key, value in usual.items())
    return record if plain and data_hash(record.problem().system) == job.tags["data_hash"] else None


def improved(record: Record, folder: Path, job: JobRecord) -> Record:
    result, command = run_folder.stored_result(folder), " ".join(["python -m tep_runner", *job.overrides])
    if result.get("feasible") and result["cost"] < record.cost - 1e-6:
        problem = record.problem()
        checked = verify(problem, read_plan(problem, folder / run_folder.PLAN))
        if checked.feasible:
            write_plan(problem, checked.plan, record.plan_file)
            record = replace(record, cost=round(checked.cost, 6), command=command)
    if round(result.get("lower_bound") or 0, 6) > record.lower_bound:
        record = replace(record, lower_bound=round(result["lower_bound"], 6), bound_command=command)
    return replace(record, proven_optimal=reaches(record.cost, record.lower_bound))


def with_uncapped_bound(record: Record, records: dict[str, Record]) -> Record:
    """A cap on circuits only removes plans, so the bound without it still holds."""
    uncapped = records.get(replace(record, max_new="").case, record)
    if uncapped.lower_bound <= record.lower_bound:
        return record
    proven = reaches(record.cost, uncapped.lower_bound)
    return replace(
        record, lower_bound=uncapped.lower_bound, bound_command=uncapped.bound_command, proven_optimal=proven
    )


def table(records: list[Record]) -> str:
    lines = ["| System | Mode | Best cost | Lower bound | Gap |", "| --- | --- | ---: | ---: | ---: |"]
    for each in (each for each in records if each.network == "dc"):  # AC has no bounds
        system = " ".join(
            filter(
                None,
                [
                    each.system,
                    each.dispatch,
                    each.max_new and f"`max_new={each.max_new}`",
                    each.upgrades and f"`upgrades=[{each.upgrades.replace('+', ',')}]`",
                ],
            )
        )
        mode = each.mode + " `double_outages=true`" * bool(each.double_outages)
        gap = "optimal" if each.proven_optimal else f"{1 - each.lower_bound / each.cost:.1%}"
        bound = f"{each.lower_bound:.3f} | {gap}" if each.bound_command else " | "
        lines.append(f"| {system} | {mode} | {each.cost:.3f} | {bound} |")
    return "\n".join(lines) + "\n"


def main(roots: list[str]) -> None:
    records = {record.case: record for record in read_records()}
    for path in sorted(path for root in roots for path in Path(root).rglob(run_folder.JOB)):
        job = JobRecord.load(path.parent)
        if blank := blank_record(job):
            records[blank.case] = improved(records.get(blank.case, blank), path.parent, job)
    found = [with_uncapped_bound(record, records) for record in records.values() if record.command]
    found.sort(
        key=lambda each: (
            each.network == "ac",
            bool(each.upgrades),
            each.double_outages,
            each.problem().bus_count,
            each.max_new,
            -ord(each.mode[0]),
            each.mode,
            each.dispatch,
        )
    )
    write_records(found)
    before, _, after = RESULTS_PAGE.read_text().split(MARK)
    RESULTS_PAGE.write_text(MARK.join([before, table(found), after]))


if __name__ == "__main__":
    main(sys.argv[1:])
