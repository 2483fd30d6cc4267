"""The whole report, from the history of runs."""

from math import inf
from pathlib import Path

from tep_runner.formats.text import write_text
from tep_runner.report.document import Picture
from tep_runner.report.groups import cases_of
from tep_runner.report.plots import draw_case
from tep_runner.report.render import write_report
from tep_runner.report.statistics import comparison_table, ranks_table, summary_table
from tep_runner.report.thesis_page import thesis_page
from tep_runner.report.thesis_tables import thesis_tables
from tep_runner.tracking.history import History

_OPTIONAL_TABLES = ("ranks", *(f"table{number}" for number in range(3, 9)))


def build_report(history: History, folder: Path, page: Path | None = None) -> None:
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
    thesis, own = thesis_tables(by_hash), [summary_table(cases), comparison_table(cases), ranks_table(cases)]
    for name in _OPTIONAL_TABLES:  # of an earlier report, which these runs may not fill
        for suffix in ("md", "csv", "tex"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    write_report(folder, preface, [*filter(None, own), *thesis], pictures)
    if page is not None:
        write_text(page, thesis_page(thesis, history.runs))
