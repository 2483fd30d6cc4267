"""Summaries and tests over seeds. A run without a plan counts as infinitely dear."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from tep_runner.problem.arrays import Floats
from tep_runner.report.document import Table, figure
from tep_runner.report.groups import Case, Group


def quantile(values: Floats, share: float) -> float:
    """The usual interpolated quantile, which is inf where it would draw on an infinite value."""
    ordered = np.sort(values)
    if np.isinf(ordered[int(np.ceil(share * (len(values) - 1)))]):
        return np.inf
    return float(np.quantile(np.minimum(ordered, ordered[np.isfinite(ordered)].max()), share))


def median_of_successes(efforts: Floats) -> float:
    reached = efforts[np.isfinite(efforts)]
    return float(np.median(reached)) if len(reached) else np.inf


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)[np.argsort(order)]


def compare(one: Floats, other: Floats) -> tuple[float, float]:
    """The two-sided Mann-Whitney p, and Vargha and Delaney's A: the chance that `one` is the lower."""
    if len(np.unique([*one, *other])) == 1:
        return 1.0, 0.5
    test = mannwhitneyu(one, other)
    return float(test.pvalue), 1 - float(test.statistic) / (len(one) * len(other))


def summary_table(cases: list[Case]) -> Table:
    rows = [_summary(case, group) for case in cases for group in case.groups]
    notes = [
        "The target is the best known cost, or the best of these runs if that is lower. Gap: the median cost "
        "over the target. Seconds and LPs to target are medians over the seeds that reached it.",
        "Each row pools only runs with the same data, mode, settings and version.",
    ]
    return Table("summary", "All runs", pd.DataFrame(rows), notes)


def _summary(case: Case, group: Group) -> dict[str, str]:
    costs, lps = group.costs, group.effort_to(case.target, "lp_count")
    median = quantile(costs, 0.5)
    gap = 0.0 if median == case.target < np.inf else median / case.target - 1 if case.target else np.inf
    return {
        "Problem": case.label,
        "Algorithm": group.label,
        "Target": figure(case.target),
        "Best": figure(costs.min()),
        "Q1": figure(quantile(costs, 0.25)),
        "Median": figure(median),
        "Q3": figure(quantile(costs, 0.75)),
        "Gap %": figure(max(100 * gap, 0), 2),
        "Success": f"{np.isfinite(lps).sum()} of {len(lps)}",
        "Seconds to target": figure(median_of_successes(group.effort_to(case.target, "seconds")), 2),
        "LPs to target": figure(median_of_successes(lps), 0),
    }


def comparison_table(cases: list[Case]) -> Table:
    rows = []
    for case in cases:
        pairs = list(combinations(case.groups, 2))
        tests = np.array([compare(one.costs, other.costs) for one, other in pairs]).reshape(-1, 2)
        for (one, other), (p_value, effect), adjusted in zip(pairs, tests, holm(tests[:, 0]), strict=True):
            seeds = f"{len(one.runs)} and {len(other.runs)}"
            rows.append(
                [
                    case.label,
                    one.label,
                    other.label,
                    seeds,
                    f"{p_value:.3g}",
                    f"{adjusted:.3g}",
                    f"{effect:.2f}",
                ]
            )
    header = ["Problem", "First", "Second", "Seeds", "p", "Holm p", "A"]
    notes = [
        "Two-sided Mann-Whitney tests of the final cost, with Holm's correction within each problem. A, the "
        "Vargha-Delaney effect size, is the chance that the first is cheaper, ties counting half."
    ]
    return Table("comparisons", "Pairwise comparisons", pd.DataFrame(rows, columns=header), notes)
