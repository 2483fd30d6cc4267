"""Convergence bands and time-to-target curves of one problem."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tep_runner.report.document import figure as number
from tep_runner.report.groups import Case, Group
from tep_runner.report.statistics import quantile
from tep_runner.study.figures.saving import literal, save

_AXIS_LABELS = {"lp_count": "LP count", "seconds": "seconds"}


def caption(case: Case) -> str:
    return (
        f"{case.label}. Left and middle: the best cost so far against LP count and time, as the median and "
        f"quartiles over the seeds. The dotted line is the target, {number(case.target)}. "
        "Right: the share of the seeds that have reached it."
    )


def draw_case(case: Case, path: Path) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    by_lps, by_time, to_target = figure.subplots(1, 3)
    for at, group in enumerate(case.groups):
        _draw_band(by_lps, group, "lp_count", f"C{at}")
        _draw_band(by_time, group, "seconds", f"C{at}")
        seconds = np.sort(group.effort_to(case.target, "seconds"))
        seconds = seconds[np.isfinite(seconds)]
        shares = np.minimum(np.arange(len(seconds) + 2), len(seconds)) / len(group.runs)
        edges = [seconds.min(initial=group.runs["seconds"].min()), *seconds, group.runs["seconds"].max()]
        to_target.step(edges, shares, where="post", color=f"C{at}", label=literal(group.label[:70]))
    for axes in (by_lps, by_time):
        axes.axhline(case.target, color="black", linestyle=":", linewidth=1)
    to_target.set(
        xscale="log", xlabel="seconds", ylabel=f"share of seeds at {number(case.target)}", ylim=(-0.03, 1.03)
    )
    figure.suptitle(literal(case.label))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)
    save(figure, path.with_suffix(".pdf"))


def _draw_band(axes: Axes, group: Group, measure: str, colour: str) -> None:
    axes.set(xscale="log", xlabel=_AXIS_LABELS[measure], ylabel="cost: median and quartiles")
    firsts = [curve[measure].iloc[0] for curve in group.curves if len(curve)]
    if not firsts:
        return
    grid = np.geomspace(max(min(firsts), 1e-4), max(group.runs[measure].max(), 1e-4) * 1.001, 150)
    costs = np.array(
        [
            np.append(np.inf, curve["cost"])[np.searchsorted(curve[measure], grid, side="right")]
            for curve in group.curves
        ]
    )
    low, middle, high = (
        np.ma.masked_invalid([quantile(at, share) for at in costs.T]) for share in (0.25, 0.5, 0.75)
    )
    axes.fill_between(grid, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
    axes.step(grid, middle, where="post", color=colour, marker="o", markevery=[-1], markersize=4)
