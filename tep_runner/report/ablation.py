"""What each of our changes to the thesis's hybrid is worth: the table of `experiment=ablation`."""

import numpy as np
import pandas as pd

from tep_runner.report.document import Table
from tep_runner.report.groups import Case, Group

_VARIANTS = "hybrid_without/"


def ablation_table(cases: list[Case]) -> Table | None:
    """None unless some run is of a variant in conf/algo/hybrid_without."""
    cases = [case for case in cases if any(group.algo.startswith(_VARIANTS) for group in case.groups)]
    cells: dict[str, dict[str, str]] = {}
    for case in cases:
        hybrids = [group for group in case.groups if group.algo.startswith("hybrid")]
        budgets = " or ".join(dict.fromkeys(group.budget for group in hybrids))
        cells[f"{case.label}, {budgets}"] = {group.label: _gap(case, group) for group in hybrids}
    if not cells:
        return None
    frame = pd.DataFrame(cells).fillna("n/a")
    frame = frame.loc[sorted(frame.index, key=lambda label: (label.startswith("hybrid_thesis"), label))]
    seeds = sorted({len(group.runs) for case in cases for group in case.groups})
    lead = (
        "The cost above the best known, in percent: the mean and its standard error over "
        f"{' or '.join(map(str, seeds))} seeds. A change pays where the row without it is above hybrid's."
    )
    return Table("ablation", "Ablation", frame.rename_axis("Algorithm").reset_index(), lead=lead)


def _gap(case: Case, group: Group) -> str:
    costs = group.costs[np.isfinite(group.costs)]
    if len(costs) == 0:
        return "no plan"
    gaps = 100 * (costs / case.target - 1) if case.target else np.zeros(len(costs))
    error = f" ± {gaps.std(ddof=1) / len(gaps) ** 0.5:.1f}" if len(gaps) > 1 else ""
    failures = len(group.costs) - len(costs)
    return f"{gaps.mean():.1f}{error}" + (f", and {failures} without a plan" if failures else "")
