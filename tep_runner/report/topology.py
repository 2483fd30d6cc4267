"""Each problem's best plans side by side, with the circuits that they share."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from math import inf
from typing import NamedTuple

import pandas as pd

from tep_runner.formats.text import unescape_formula
from tep_runner.report.document import Table, figure
from tep_runner.report.groups import Case
from tep_runner.tracking.history import History

_MOST_PLANS = 6
_MOST_RUNS_READ = 60  # for one problem: each is a download


class Circuit(NamedTuple):
    stage: int
    row: int  # of the corridors table; 0 if only the buses are known
    buses: str


class _Found(NamedTuple):
    circuits: Counter[Circuit]
    cost: float
    seeds: dict[str, list[str]]  # by the algorithm that found it


def plans_table(case: Case, history: History) -> Table | None:
    """None if no run has a plan."""
    runs = list(_runs_in_turn(case))[:_MOST_RUNS_READ]
    plans = [_stored_circuits(history.read_plan(run.run_id)) for _, run in runs]
    if None in plans:  # all the same way, or equal plans would not look it
        plans = [_tagged_circuits(run.topology) for _, run in runs]
    found: dict[frozenset[tuple[Circuit, int]], _Found] = {}
    for (label, run), circuits in zip(runs, plans, strict=True):
        if circuits is not None:
            same = found.setdefault(frozenset(circuits.items()), _Found(circuits, run.cost, {}))
            same.seeds.setdefault(label, []).append(run.seed)
    if not runs:
        return None
    shown = sorted(list(found.values())[:_MOST_PLANS], key=lambda each: each.cost)
    notes = [f"Plan {at}: {_finders(each)}." for at, each in enumerate(shown, 1)]
    if len(found) > len(shown):
        notes.append(f"{len(found) - len(shown)} more plan(s) are not shown.")
    if None in plans:
        notes.append(f"The store lacks the plans of {plans.count(None)} run(s): its artifacts are missing.")
    title = f"Best plans of {case.label}"
    return Table(f"plans_{case.file_name}", title, _cells(shown), notes, lead=_lead(shown))


def _runs_in_turn(case: Case) -> Iterator[tuple[str, pd.Series]]:
    """Each algorithm's cheapest run, the cheapest first; then each one's second cheapest, and so on."""
    ranked = [
        [(group.label, run) for _, run in group.runs.sort_values("cost", kind="stable").iterrows()]
        for group in case.groups
    ]
    for turn in zip_longest(*ranked):
        yield from sorted(
            (each for each in turn if each and each[1].cost < inf), key=lambda each: each[1].cost
        )


def _stored_circuits(plan: pd.DataFrame | None) -> Counter[Circuit] | None:
    if plan is None:
        return None
    circuits = Counter[Circuit]()
    for row in plan.to_dict("records"):
        ends = "-".join(unescape_formula(row[end]) for end in ("from_bus", "to_bus"))
        name = ends if row["corridor"] else f"project {unescape_formula(row['project'])}"
        circuits[Circuit(row["stage"], int(row["corridor"] or 0), name)] = row["added"]
    return circuits


def _tagged_circuits(topology: str) -> Counter[Circuit] | None:
    """From the tag `topology`, which a long plan does not fit in."""
    if not topology or topology.endswith(" ..."):
        return None
    circuits: Counter[Circuit] = Counter()
    for stage, text in enumerate(topology.split(" | "), 1):
        for buses, added in re.findall(r"(.+?):(\d+)(?: |$)", text):
            circuits[Circuit(stage, 0, buses)] += int(added)
    return circuits


def _shared(plans: list[_Found]) -> Counter[Circuit]:
    shared = plans[0].circuits.copy() if plans else Counter()
    for each in plans:
        shared &= each.circuits
    return shared


def _cells(plans: list[_Found]) -> pd.DataFrame:
    circuits = sorted({circuit for each in plans for circuit in each.circuits})
    columns = {f"Plan {at}": each.circuits for at, each in enumerate(plans, 1)}
    columns |= {"In all": _shared(plans)} if len(plans) > 1 else {}
    has_stages = any(each.stage > 1 for each in circuits)
    rows = [
        [_name(each, has_stages), *(str(column[each] or "") for column in columns.values())]
        for each in circuits
    ]
    rows.append(["Circuits", *(str(column.total()) for column in columns.values())])
    rows.append(["Cost", *(figure(each.cost) for each in plans), *[""] * (len(plans) > 1)])
    return pd.DataFrame(rows, columns=["Corridor", *columns])


def _name(circuit: Circuit, has_stages: bool) -> str:
    row = f" (row {circuit.row})" if circuit.row else ""
    return f"{f'stage {circuit.stage}: ' * has_stages}{circuit.buses}{row}"


def _lead(plans: list[_Found]) -> str:
    if len(plans) < 2:
        return "These runs found one plan." if plans else ""
    shared, cheapest = _shared(plans).total(), plans[0].circuits.total()
    return f"All {len(plans)} plans share {shared} of the cheapest one's {cheapest} new circuits."


def _finders(plan: _Found) -> str:
    return "; ".join(
        f"{label}, seed{'s' * (len(seeds) > 1)} {', '.join(sorted(seeds, key=int))}"
        for label, seeds in plan.seeds.items()
    )
