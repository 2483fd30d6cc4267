"""Tables 3-8 and the LP counts of chapter 7's text: the published figures, with the tracked runs' below."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from tep_runner.report import published, thesis_rows
from tep_runner.report.document import Table, figure
from tep_runner.report.published import Column
from tep_runner.report.statistics import quantile
from tep_runner.report.thesis_rows import BUILT_IN, Cases, Cell, Entry, Method, methods_of
from tep_runner.report.verdicts import Outcome, cost_difference, cost_outcome, effort_outcome, listed, verdict

Rows = list[list[str]]  # the method, its cells, its seeds and its budget

_OURS = "tep-runner: "
_DISPATCHES = ["G1", "G2", "G3", "G4"]
_EFFORT_CELLS: dict[str, Cell] = {
    "mean LPs": thesis_rows.mean_lps,
    "LPs": thesis_rows.median_lps,
    "steps": thesis_rows.median_steps,
}
_COST_NOTE = (
    "Our costs: best (median) over the seeds, in million US$. Every plan passed the plain LP. "
    "The opening sentence compares the best, since the thesis gives its best."
)
_EFFORT_NOTE = (
    "The thesis's LP counts are means. Ours are counted on first reaching the cost, over the seeds that "
    "reached it, whose number is in brackets. They are medians unless they say mean. Each plan judged is one "
    "LP, however fast, and a plan met before is free. A step is one addition in a repair or one move of a "
    "local search, however many neighbours it tried. The thesis does not say which its counts are nearer to."
)


def thesis_tables(cases: Cases) -> list[Table]:
    """Those in which some run falls."""
    builders = (_table3, _table4, _table5, _table6, _table7, _table8, _chapter7)
    return [table for build in builders if (table := build(cases))]


def _table3(cases: Cases) -> Table | None:
    columns = published.GARVER_N1
    methods = methods_of(cases, columns)
    return _table(
        "Table 3. LPs to the optimum on Garver's system with N-1",
        _verdicts(methods, "mean LP count", _by_effort),
        (_titles(columns), published.TABLE_3, _rows(methods, columns, _EFFORT_CELLS)),
        [*published.TABLE_3_NOTES, _EFFORT_NOTE],
    )


def _table4(cases: Cases) -> Table | None:
    rows, spans = [], []
    for reading, columns in published.IEEE24_READINGS.items():
        methods = methods_of(cases, columns)
        rows += _rows(methods, columns, {"": thesis_rows.cost}, f"reading {reading}")
        excesses = [
            min(costs) / thesis_cost - 1
            for column, thesis_cost in zip(columns, published.IEEE24_HYBRID_COSTS, strict=True)
            if (
                costs := [
                    each.entries[column].group.costs.min() for each in methods if column in each.entries
                ]
            )
        ]
        if excesses := list(filter(np.isfinite, excesses)):
            spans.append(
                f"Under reading {reading}, our best plans are from {_span(excesses, cost_difference)}."
            )
    lead = "The costs of the thesis's hybrid are not reproduced, since its list of outages is unknown."
    return _table(
        "Table 4. Cost on IEEE-24 with N-1",
        " ".join([lead, *spans]),
        (_DISPATCHES, published.TABLE_4, rows),
        [*published.IEEE24_NOTES, _COST_NOTE],
    )


def _table5(cases: Cases) -> Table | None:
    rows, leads = [], []
    for reading, columns in published.IEEE24_READINGS.items():
        methods = list(map(_with_cha_to_its_own_cost, methods_of(cases, columns)))
        rows += _rows(methods, columns, _EFFORT_CELLS, f"reading {reading}")
        hybrids = [each._replace(label=f"{each.label} under reading {reading}") for each in _hybrids(methods)]
        leads.append(_verdicts(hybrids, "mean LP count", _by_effort))
    note = (
        "The cost to reach is the best known under each reading, and for cha that of its own plan. "
        "So these counts are for other problems than the thesis's."
    )
    return _table(
        "Table 5. LPs on IEEE-24 with N-1",
        " ".join(filter(None, leads)) or "No hybrid has runs to compare with the thesis's.",
        (_DISPATCHES, published.TABLE_5, rows),
        [*published.IEEE24_NOTES, _EFFORT_NOTE, note],
    )


def _table6(cases: Cases) -> Table | None:
    columns = [published.SOUTH46_N1]
    methods = list(map(_with_cha_to_its_own_cost, methods_of(cases, columns)))
    cells = {"Cost": thesis_rows.cost} | dict(
        zip(("Mean LPs", "LPs", "Steps"), _EFFORT_CELLS.values(), strict=True)
    )
    rows = [
        [
            _OURS + each.label,
            *(each.cells(columns, cell)[0] for cell in cells.values()),
            *each.seeds_and_budget(columns),
        ]
        for each in methods
    ]
    leads = _verdicts(methods, "cost", _by_cost), _verdicts(_hybrids(methods), "mean LP count", _by_effort)
    note = "Our LPs and steps are to a common target, the thesis's 356.086; for cha, to its own plan."
    return _table(
        "Table 6. Cost and LPs on south46 with N-1, without rescheduling",
        " ".join(leads),
        (list(cells), published.TABLE_6, rows),
        [*published.TABLE_6_NOTES, note, _COST_NOTE, _EFFORT_NOTE],
    )


def _table7(cases: Cases) -> Table | None:
    title = "Table 7. Static cost without security"
    return _cost_table(cases, title, published.STATIC, published.TABLE_7, published.TABLE_7_NOTES)


def _table8(cases: Cases) -> Table | None:
    title = "Table 8. Multistage cost without security"
    return _cost_table(cases, title, published.MULTISTAGE, published.TABLE_8, published.TABLE_8_NOTES)


def _cost_table(
    cases: Cases, title: str, columns: list[Column], printed: dict[str, str], notes: list[str]
) -> Table | None:
    methods = methods_of(cases, columns)
    rows = _rows(methods, columns, {"": thesis_rows.cost})
    return _table(
        title, _verdicts(methods, "cost", _by_cost), (_titles(columns), printed, rows), [*notes, _COST_NOTE]
    )


def _chapter7(cases: Cases) -> Table | None:
    methods = _hybrids(methods_of(cases, published.CHAPTER_7))
    rows = [
        [
            f"{column.title}: {figure(entry.target)}",
            each.label,
            str(column.thesis_lps),
            thesis_rows.mean_lps(entry),
            figure(quantile(entry.effort(), 0.5), 0),
            figure(quantile(entry.group.costs_at(column.thesis_lps), 0.5)),
            entry.group.budget,
        ]
        for column in published.CHAPTER_7
        for each in methods
        if (entry := each.entries.get(column))
    ]
    header = ["Case and cost", "Method", "Thesis's LPs", "Mean LPs", "Median LPs", "Cost by then", "Budget"]
    note = (
        "Median LPs are over all seeds, and none if half of them fell short. Cost by then: our median cost "
        "after the thesis's number of LPs."
    )
    lead = " ".join(map(_tally, methods))
    notes = [note, *published.CHAPTER_7_NOTES, _EFFORT_NOTE]
    cells = pd.DataFrame(rows, columns=header)
    return Table("chapter7", "The LP counts in chapter 7's text", cells, notes, 2, lead) if rows else None


def _table(
    title: str, lead: str, body: tuple[list[str], dict[str, str], Rows], notes: list[str]
) -> Table | None:
    """The body is the headings of the figures, the published rows and ours. None without any of ours."""
    header, printed, ours = body
    rows = [*([method, *text.split(), "n/a", "n/a"] for method, text in printed.items()), *ours]
    name = title.partition(".")[0].lower().replace(" ", "")
    cells = pd.DataFrame(rows, columns=["Method", *header, "Seeds", "Budget"])
    return Table(name, title, cells, notes, lead=lead.strip()) if ours else None


def _titles(columns: list[Column]) -> list[str]:
    return [column.title for column in columns]


def _rows(methods: list[Method], columns: list[Column], cells: dict[str, Cell], reading: str = "") -> Rows:
    """One for each method and each kind of cell that applies to it."""
    return [
        [
            ", ".join(filter(None, [_OURS + method.label, reading, kind])),
            *texts,
            *method.seeds_and_budget(columns),
        ]
        for method in methods
        for kind, cell in cells.items()
        if set(texts := method.cells(columns, cell)) != {thesis_rows.MISSING}
    ]


def _hybrids(methods: list[Method]) -> list[Method]:
    """Those that the counts of the thesis's hybrid are a yardstick for: ours, and the user's own."""
    return [each for each in methods if each.algo.startswith("hybrid") or each.algo not in BUILT_IN]


def _with_cha_to_its_own_cost(method: Method) -> Method:
    """The thesis counts a constructive heuristic's effort to its own plan."""
    if method.algo != "cha":
        return method
    own = {column: each._replace(target=each.group.costs.max()) for column, each in method.entries.items()}
    return method._replace(entries=own)


def _by_cost(entry: Entry) -> Outcome:
    return cost_outcome(entry.group.costs, published.cost_to_beat(entry.column, entry.group.algo))


def _by_effort(entry: Entry) -> Outcome:
    return effort_outcome(entry.effort(), entry.column.thesis_lps)


def _verdicts(methods: list[Method], figure_name: str, outcome: Callable[[Entry], Outcome]) -> str:
    return " ".join(
        verdict(
            f"With {method.label}, " + ("it" if at else f"the thesis's {figure_name}"),
            ((column.name, outcome(entry)) for column, entry in method.entries.items()),
        )
        for at, method in enumerate(methods)
    )


def _tally(method: Method) -> str:
    """For a table with too many cases to name each."""
    entries = list(method.entries.values())
    words = Counter(_by_effort(each).word for each in entries)
    counts = listed([f"{word} in {count}" for word, count in sorted(words.items())])
    ratios = [mean / each.column.thesis_lps for each in entries if np.isfinite(mean := each.effort().mean())]
    text = f"With {method.label}, the thesis's count is {counts} of {len(entries)} cases"
    if ratios:
        span = _span(ratios, lambda ratio: f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}")
        text += (
            f". In the {len(ratios)} where every seed reaches the cost, our mean is {span} times the count"
        )
    return text + "."


def _span(values: list[float], text: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(map(text, (min(values), max(values)))))
