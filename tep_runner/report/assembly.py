"""The whole report, from the history of runs."""

from itertools import filterfalse
from math import inf
from pathlib import Path

from tep_runner.report.document import Picture
from tep_runner.report.groups import cases_of
from tep_runner.report.plots import draw_case
from tep_runner.report.render import write_report
from tep_runner.report.statistics import comparison_table, summary_table
from tep_runner.report.thesis_tables import lacks_runs, thesis_tables
from tep_runner.tracking.history import History


def build_report(history: History, folder: Path) -> None:
    by_hash = cases_of(history)
    cases, pictures = list(by_hash.values()), []
    for problem_hash, case in by_hash.items():
        if case.target < inf:
            pictures.append(Picture(case.label, folder / "figures" / f"{problem_hash}.png"))
            draw_case(case, pictures[-1].path)
    used = sum(len(group.runs) for case in cases for group in case.groups)
    preface = (
        f"{used} runs of {len(cases)} problems. Left out: {history.unfinished} unfinished, and "
        f"{len(history.runs) - used} whose seed was run again later with the same settings."
    )
    thesis, own = thesis_tables(by_hash), [summary_table(cases), comparison_table(cases)]
    tables = [*filterfalse(lacks_runs, thesis), *own, *filter(lacks_runs, thesis)]
    write_report(folder, preface, tables, pictures)
