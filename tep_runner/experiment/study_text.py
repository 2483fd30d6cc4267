"""A study's main tables, for the terminal."""

from tep_runner.experiment.display import print_table, say
from tep_runner.study.study import Findings
from tep_runner.study.summaries import failures_text
from tep_runner.study.tables import Table, by_year, heading

_ROWS_SHOWN = 10
_OUTLOOK = (
    "stage year case peak_load_mw overloaded_intact overloaded_after_outage worst_loading_percent shed_mw"
)
_OVERLOADS = "stage year corridor from_bus to_bus contingency scenario hour flow_mw rating_mw loading_percent"
_TEXTS = ("case", "contingency", "scenario", "hour", "project", "needed_for")


def print_need(findings: Findings) -> None:
    problem, tables, has_plan = findings.problem, findings.tables(), findings.before is not findings.after
    if has_plan:
        say(f"\nIf nothing is built: {failures_text(problem, findings.before)}")
    say(f"{'With the plan: ' if has_plan else ''}{failures_text(problem, findings.after)}")
    if problem.stage_count > 1:
        say("")
        _print(tables["outlook"].without(case=not has_plan), _OUTLOOK.split())
    overloads = tables["violations"]
    if overloads.rows:
        at = overloads.columns.index("corridor")
        worst = {row[at]: row for row in reversed(overloads.rows)}  # the table has its worst rows first
        rows = [row for row in overloads.rows if worst[row[at]] is row][:_ROWS_SHOWN]
        which = f", for {len(rows)} of {len(worst):,} corridors" * (len(worst) > _ROWS_SHOWN)
        say(f"\nEach corridor's worst overload before any operator acts{which}:")
        _print(overloads._replace(rows=rows), _OVERLOADS.split())


def print_benefits(findings: Findings) -> None:
    table = findings.tables().get("benefits")
    if table and table.rows and findings.benefits and findings.benefits.is_complete:
        year = "a year" + " of the last stage" * (findings.problem.stage_count > 1)
        say(f"\nWhat each part saves; energy and carbon are for {year}:")
        first = ["stage", "year", "corridor", "from_bus", "to_bus", "project"]
        _print(table, [*first, *table.columns[table.columns.index("cost") : table.columns.index("from_bus")]])
        if any(row["needed_for"] == "load" for row in table.records()):
            say("What is needed for load has no saving, unless mode.value_of_lost_load prices that load")


def _print(table: Table, columns: list[str]) -> None:
    """Those of the columns that hold anything."""
    table = by_year(table.picked([each for each in columns if each in table.columns]))
    is_empty = {
        column: not any(row[at] for row in table.rows)
        for at, column in enumerate(table.columns)
        if column != "operating_saving"  # that nothing is saved is an answer too
    }
    columns, rows = table.without(**is_empty)
    blanks = ["intact" if column == "contingency" else "" for column in columns]
    rows = [
        [blank if cell is None else cell for cell, blank in zip(row, blanks, strict=True)] for row in rows
    ]
    header = [heading(column).removesuffix(" bus") for column in columns]
    print_table(header, rows, left=list(map(heading, _TEXTS)))
