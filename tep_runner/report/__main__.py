"""python -m tep_runner.report: tables, statistics and plots from the MLflow store."""

import argparse
from pathlib import Path

from tep_runner.experiment.entry import exit_with


def main() -> int:
    parser = argparse.ArgumentParser("python -m tep_runner.report", description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("report"), help="the folder to write (default: report)"
    )
    parser.add_argument(
        "--experiment", action="append", default=[], help="an MLflow experiment (default: all)"
    )
    parser.add_argument(
        "--filter", default="", help="an MLflow search filter, such as \"tags.algo = 'anneal'\""
    )
    parser.add_argument(
        "--thesis-page", type=Path, help="also write the thesis's tables alone to this Markdown file"
    )
    arguments = parser.parse_args()

    from tep_runner.report.assembly import build_report
    from tep_runner.tracking.history import read_history  # slow imports, which --help need not wait for

    build_report(read_history(arguments.experiment, arguments.filter), arguments.out, arguments.thesis_page)
    print(f"Wrote {arguments.out / 'report.html'}, and beside it each table as Markdown, CSV and LaTeX")
    return 0


if __name__ == "__main__":
    exit_with(main)
