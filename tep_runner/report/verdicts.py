"""The sentence that opens each of the thesis's tables: what is reproduced, beaten or missed, by how much."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np

from tep_runner.problem.arrays import Floats

_SAME_COST = 1e-4  # of the cost. The thesis's data is rounded, which moves a plan's cost by up to 3e-5

Word = Literal["beaten", "reproduced", "missed"]


class Outcome(NamedTuple):
    word: Word
    amount: str = ""


def cost_outcome(costs: Floats, thesis_cost: float) -> Outcome:
    """By the best seed, as the thesis gives its best plan."""
    excess = float(costs.min()) / thesis_cost - 1
    if not np.isfinite(excess):
        return Outcome("missed", "no plan")
    if abs(excess) <= _SAME_COST:
        return Outcome("reproduced")
    return Outcome("missed" if excess > 0 else "beaten", cost_difference(excess))


def effort_outcome(lps: Floats, thesis_lps: float) -> Outcome:
    """By the mean. `lps` has each seed's count on reaching the cost, or inf if it never did."""
    if np.isinf(lps).any():
        return Outcome("missed", f"{np.isfinite(lps).sum()} of {len(lps)} seeds reach the cost")
    if round(lps.mean()) == thesis_lps:
        return Outcome("reproduced")
    ratio = float(lps.mean()) / thesis_lps
    if ratio >= 2:
        return Outcome("missed", f"{ratio:.1f} times the LPs")
    if ratio > 1:
        return Outcome("missed", f"{_percent(ratio - 1)} more LPs")
    return Outcome("beaten", f"{_percent(1 - ratio)} fewer LPs")


def cost_difference(excess: float) -> str:
    return f"{_percent(abs(excess))} {'dearer' if excess > 0 else 'cheaper'}"


def verdict(subject: str, outcomes: Iterable[tuple[str, Outcome]]) -> str:
    """`subject` is beaten on these cases, reproduced on those... A table of one case gives it no name."""
    cases: dict[str, list[str]] = {word: [] for word in get_args(Word)}
    for case, (word, amount) in outcomes:
        cases[word].append(" ".join(filter(None, [case and f"on {case}", amount and f"({amount})"])))
    clauses = [f"{word} {listed(each)}".strip() for word, each in cases.items() if each]
    return f"{subject} is {'; '.join(clauses)}." if clauses else ""


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{share:.1%}" if share >= 0.001 else f"{share:.2%}"
