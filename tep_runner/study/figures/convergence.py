"""One run's best cost and lower bound as it went."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from tep_runner.search.bounds import TracePoint
from tep_runner.study.figures.saving import literal, save


def draw_convergence(trace: Sequence[TracePoint], last: TracePoint, title: str, path: Path) -> None:
    """Against LP count; against time when there is a bound, since branch and bound judges few plans."""
    points, bounded = [*trace, last], last.lower_bound is not None
    figure = Figure(figsize=(7, 4))
    axes = figure.add_axes(
        (0.12, 0.13, 0.85, 0.78), ylabel="cost", xlabel="seconds" if bounded else "LP count"
    )
    for field, label in (("cost", "best plan"), ("lower_bound", "lower bound")):
        known = [point for point in points if getattr(point, field)]
        if known:
            effort = [point.seconds if bounded else point.lp_count for point in known]
            axes.step(effort, [getattr(point, field) for point in known], ".-", where="post", label=label)
    if last.lp_count > 10_000 and not bounded:
        axes.set_xscale("log")
    if axes.lines:
        axes.legend(frameon=False, loc="center right")
    axes.grid(alpha=0.3)
    axes.set_title(literal(title))
    save(figure, path)
