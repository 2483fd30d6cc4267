"""The whole report, from the history of runs."""

from math import inf
from pathlib import Path

from tep_runner.formats.text import write_text
from tep_runner.report.ablation import ablation_table
from tep_runner.report.document import Picture
from tep_runner.report.groups import cases_of
from tep_runner.report.plots import caption, draw_case
from tep_runner.report.render import write_report
from tep_runner.report.statistics import comparison_table, ranks_table, summary_table
from tep_runner.report.thesis_page import thesis_page
from tep_runner.report.thesis_tables import thesis_tables
from tep_runner.report.topology import plans_table
from tep_runner.tracking.history import History

_OPTIONAL_TABLES = ("ranks", "ablation", "plans_*", "table[3-8]", "chapter7")


def build_report(history: History, folder: Path, page: Path | None = None) -> None:
    by_hash = cases_of(history)
    cases, pictures = list(by_hash.values()), []
    for case in cases:
        if case.target < inf:
            pictures.append(Picture(caption(case), folder / "figures" / f"{case.file_name}.png"))
            draw_case(case, pictures[-1].path)
    used = sum(len(group.runs) for case in cases for group in case.groups)
    preface = (
        f"{used} runs of {len(cases)} problems. Left out: {history.unfinished} unfinished, and "
        f"{len(history.runs) - used} whose seed was run again later with the same settings."
    )
    thesis, own = thesis_tables(by_hash), [summary_table(cases), comparison_table(cases), ranks_table(cases)]
    own += [ablation_table(cases), *(plans_table(case, history) for case in cases)]
    for name in _OPTIONAL_TABLES:  # of an earlier report, which these runs may not fill
        for suffix in ("md", "csv", "tex"):
            for path in folder.glob(f"{name}.{suffix}"):
                path.unlink()
    write_report(folder, preface, [*filter(None, own), *thesis], pictures)
    if page is not None:
        write_text(page, thesis_page(thesis))
