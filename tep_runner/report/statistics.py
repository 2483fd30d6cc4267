"""Summaries and tests over seeds. A run without a plan counts as infinitely dear."""

from collections import Counter
from collections.abc import Callable
from itertools import combinations
from math import comb, factorial

import numpy as np
import pandas as pd
from scipy.stats import permutation_test, rankdata

from tep_runner.problem.arrays import Floats
from tep_runner.report.document import Table, figure
from tep_runner.report.groups import Case, Group

_MOST_COUNTED = 100  # runs of two rows together
_MOST_EXACT = 200_000  # orderings
_SAMPLED = 49_999
_EXACTNESS = (
    f"p is exact up to {_MOST_EXACT:,} orderings of the ranks, and from {_SAMPLED:,} random ones beyond."
)


def quantile(values: Floats, share: float) -> float:
    """The usual interpolated quantile, which is inf where it would draw on an infinite value."""
    ordered = np.sort(values)
    if np.isinf(ordered[int(np.ceil(share * (len(values) - 1)))]):
        return np.inf
    return float(np.quantile(np.minimum(ordered, ordered[np.isfinite(ordered)].max()), share))


def median_of_successes(efforts: Floats) -> float:
    reached = efforts[np.isfinite(efforts)]
    return float(np.median(reached)) if len(reached) else np.inf


def _median_reached(efforts: Floats) -> float:
    """The effort by which half the seeds had reached a cost."""
    return float(np.sort(efforts)[(len(efforts) - 1) // 2])


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)[np.argsort(order)]


def compare(one: Floats, other: Floats) -> tuple[float, float]:
    """The two-sided Mann-Whitney p, and Vargha and Delaney's A: the chance that `one` is the lower."""
    if len(np.unique([*one, *other])) == 1:
        return 1.0, 0.5
    ranks = rankdata([*one, *other])
    samples = ranks[: len(one)], ranks[len(one) :]
    fewer = min(samples, key=len)
    if len(fewer) == 1 or len(ranks) <= _MOST_COUNTED:
        p_value = _exact_p(ranks, fewer)
    else:
        p_value = _permuted(samples, lambda first, _, axis: first.sum(axis=axis), "independent", "two-sided")
    wins = samples[1].sum() - len(other) * (len(other) + 1) / 2
    return p_value, float(wins) / (len(one) * len(other))


def _exact_p(ranks: Floats, chosen: Floats) -> float:
    """By counting the ways to reach each sum with so many of the ranks, which are whole numbers or halves."""
    halves = np.rint(2 * ranks).astype(int)
    ways = np.zeros((len(chosen) + 1, len(chosen) * halves.max() + 1))  # [ranks taken, their sum]
    ways[0, 0] = 1
    for half in halves.tolist():
        ways[1:, half:] += ways[:-1, :-half].copy()
    seen, by_sum = round(2 * chosen.sum()), ways[-1]
    return min(1.0, 2 * float(min(by_sum[: seen + 1].sum(), by_sum[seen:].sum()) / by_sum.sum()))


def friedman(costs: Floats) -> tuple[Floats, float]:
    """From `costs[problem, method]`: each method's mean rank, and the p of their all being alike."""
    ranks = rankdata(costs, axis=1)

    def spread(*methods: Floats, axis: int) -> Floats:
        return np.sum([method.sum(axis=axis) ** 2 for method in methods], axis=0)

    return ranks.mean(axis=0), _permuted(tuple(ranks.T), spread, "samples", "greater")


def _permuted(
    samples: tuple[Floats, ...], statistic: Callable[..., Floats], kind: str, alternative: str
) -> float:
    """Ties, which are common here, make the usual approximations claim too much of a few seeds."""
    sizes = [len(sample) for sample in samples]
    orders = comb(sum(sizes), sizes[0]) if kind == "independent" else factorial(len(sizes)) ** sizes[0]
    test = permutation_test(
        samples,
        statistic,
        permutation_type=kind,
        alternative=alternative,
        n_resamples=orders if orders <= _MOST_EXACT else _SAMPLED,
        batch=10_000,
        random_state=0,
    )
    return float(test.pvalue)


def summary_table(cases: list[Case]) -> Table:
    rows = [_summary(case, group) for case in cases for group in case.groups]
    notes = [
        "The target is the best known cost, or the best of these runs if that is lower. Gap: the median cost "
        "over the target. Seconds and LPs to target are medians over the seeds that reached it.",
        "Few seeds may reach that target, so effort is also compared at a common one: the lowest cost that "
        "half the seeds of every row of the problem reached. "
        "Its LPs are those by which half the row's seeds had reached it.",
        "Each row pools only runs with the same data, mode, settings, source and version.",
    ]
    return Table("summary", "All runs", pd.DataFrame(rows), notes, key_columns=2)


def _summary(case: Case, group: Group) -> dict[str, str]:
    costs, lps = group.costs, group.effort_to(case.target, "lp_count")
    median = quantile(costs, 0.5)
    gap = 0.0 if median == case.target < np.inf else median / case.target - 1 if case.target else np.inf
    return {
        "Problem": case.label,
        "Algorithm": group.label,
        "Budget": group.budget,
        "Target": figure(case.target),
        "Best": figure(costs.min()),
        "Q1": figure(quantile(costs, 0.25)),
        "Median": figure(median),
        "Q3": figure(quantile(costs, 0.75)),
        "Mean": figure(costs.mean()),
        "SD": figure(costs.std(ddof=1)) if len(costs) > 1 and np.isfinite(costs).all() else "none",
        "Gap %": figure(max(100 * gap, 0), 2),
        "Success": f"{np.isfinite(lps).sum()} of {len(lps)}",
        "Seconds to target": figure(median_of_successes(group.effort_to(case.target, "seconds")), 2),
        "LPs to target": figure(median_of_successes(lps), 0),
        "Common target": figure(case.common_target),
        "LPs to common target": figure(_median_reached(group.effort_to(case.common_target, "lp_count")), 0),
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
        "Vargha-Delaney effect size, is the chance that the first is cheaper, ties counting half.",
        f"p is exact for up to {_MOST_COUNTED} runs, and from {_SAMPLED:,} random orderings beyond.",
    ]
    return Table(
        "comparisons", "Pairwise comparisons", pd.DataFrame(rows, columns=header), notes, key_columns=3
    )


def ranks_table(cases: list[Case]) -> Table | None:
    """None unless two algorithms have two problems in common."""
    medians = [{group.label: quantile(group.costs, 0.5) for group in case.groups} for case in cases]
    methods = [label for label, _ in Counter(label for each in medians for label in each).most_common()]
    while len(shared := [each for each in medians if each.keys() >= {*methods}]) < 2 and methods:
        methods.pop()  # the rarest
    if len(methods) < 2:
        return None
    ranks, p_value = friedman(np.array([[each[label] for label in methods] for each in shared]))
    rows = [(label, f"{rank:.2f}") for rank, label in sorted(zip(ranks, methods, strict=True))]
    notes = [
        f"Friedman ranks of the median cost, 1 being the cheapest, on the {len(shared)} of {len(cases)} "
        f"problems that all these algorithms were run on. That they are all alike has p = {p_value:.3g}.",
        _EXACTNESS,
    ]
    return Table(
        "ranks", "Ranks across problems", pd.DataFrame(rows, columns=["Algorithm", "Mean rank"]), notes
    )
