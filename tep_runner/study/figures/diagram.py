"""The one-line diagram of a plan."""

from pathlib import Path
from textwrap import fill, wrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tep_runner.problem.actions import action_of, corridor_marks
from tep_runner.problem.arrays import NONE, Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.study.figures.layout import MOST_LABELLED_BUSES, Router
from tep_runner.study.figures.saving import literal, save

_LOADING = ScalarMappable(
    BoundaryNorm([0, 50, 75, 90, 100.001], 4), ListedColormap(["#b5b9bf", "#5f656d", "#f0a000", "#d7191c"])
)
_STAGE_COLOURS = ["#1f77d0", "#1a9850", "#9c4fc4", *colormaps["Dark2"](np.arange(8)).tolist()]
_MOST_NAMED, _NAME_SIZE = 40, (0.075, 0.022)  # additions in an overview, and the room that a name takes
_LABEL_WIDTH, _LABEL_LINES = 16, 5
_BUS_KINDS = {"generation": ("s", "#ffe9a8"), "load": ("o", "white"), "transit": ("o", "#dfe2e6")}


def draw_diagram(
    problem: Problem, plan: Plan, loading: Floats, positions: Floats, title: str, path: Path
) -> None:
    """`loading` is each corridor's flow as a share of its limit."""
    points = dict(enumerate(positions))
    width = float(np.clip(1.7 * problem.bus_count**0.5, 7.5, 16))
    figure = Figure(figsize=(width, 0.68 * width))
    bar_left = 1 - 1.0 / width  # an inch for the colour bar and its labels
    longest = max(map(len, problem.system.buses))
    half_label = (
        0.04 * min(longest, _LABEL_WIDTH),
        0.06 * min(longest / _LABEL_WIDTH + 1, _LABEL_LINES),
    )  # inches
    x, y = np.maximum(1.6 * np.array(half_label) / figure.get_size_inches(), 0.05)
    axes = figure.add_axes((0.01, 0.07, bar_left - 0.015, 0.87), xlim=(-x, 1 + x), ylim=(-y, 1 + y))
    axes.set_axis_off()
    is_labelled = problem.bus_count <= MOST_LABELLED_BUSES
    if is_labelled:
        _draw_corridors(axes, problem, plan, loading, points)
        in_service = (problem.options.circuits(plan)[-1] > 0) | (problem.existing > 0)
        connected = np.union1d(problem.from_bus[in_service], problem.to_bus[in_service])
        _draw_buses(
            axes,
            problem.equipped(plan),
            np.union1d(connected, np.flatnonzero(problem.injections.has_load)),
            points,
        )
    else:
        title += _draw_overview(axes, problem, plan, loading, np.array(list(points.values())))
    axes.set_title(literal(title))
    if projects := [
        _project_text(problem, *each)
        for each in plan.additions()
        if problem.system.corridors.is_project[each[1]]
    ]:
        text = fill("; ".join(projects), int(14 * width), max_lines=3, placeholder=" …")
        figure.text(0.5, 0.055, literal(text), size=9, ha="center", va="bottom")
    bar = figure.add_axes((bar_left, 0.3, 0.012, 0.4))
    figure.colorbar(_LOADING, bar, ticks=[0, 50, 75, 90, 100], format="%d", label="highest intact loading, %")
    figure.legend(
        handles=_legend(problem, is_labelled),
        loc="lower center",
        ncols=8,
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )
    save(figure, path)


def _project_text(problem: Problem, stage: int, option: int) -> str:
    return problem.system.corridor_label(option) + f" in {problem.system.stage_name(stage)}" * (
        problem.stage_count > 1
    )


def _draw_corridors(
    axes: Axes, problem: Problem, plan: Plan, loading: Floats, points: dict[int, Floats]
) -> None:
    router, rows, circuits = Router(points), problem.system.corridors, problem.options.circuits(plan)[-1]
    marks = [corridor_marks(rows, added) for added in plan.added]
    # A circuit's replacement is drawn in its place. One that has left without any is drawn faintly.
    is_succeeded = np.isin(np.arange(len(rows)), rows.replaces[circuits > 0])
    is_marked = np.isin(np.arange(len(rows)), [corridor for each in marks for corridor in each])
    for corridor in np.flatnonzero(
        (circuits > 0) | is_marked | ((rows.existing > 0) & ~is_succeeded)
    ).tolist():
        curve = router.curve(int(problem.from_bus[corridor]), int(problem.to_bus[corridor]))
        colour = tuple(_LOADING.to_rgba(np.array([min(100 * loading[corridor], 100)]))[0])
        is_old = rows.existing[corridor] > 0 or rows.replaces[corridor] != NONE
        style = ":" if circuits[corridor] == 0 else "-" if is_old else (0, (3, 1.5))
        width = 0.9 + 0.7 * min(min(rows.existing[corridor], circuits[corridor]) or 1, 3)
        axes.plot(*curve.T, color=colour, linewidth=width, linestyle=style, zorder=2)
        if texts := {stage: each[corridor] for stage, each in enumerate(marks) if corridor in each}:
            _mark_additions(axes, curve, router.label_point(curve), texts)


def _draw_overview(axes: Axes, problem: Problem, plan: Plan, loading: Floats, points: Floats) -> str:
    """The whole network without its buses, and every addition. Returns a note for the title."""
    plan = Plan(plan.added * ~problem.system.corridors.is_project)
    ends = np.stack([points[problem.from_bus], points[problem.to_bus]], axis=1)
    lightest_first = [k for k in np.argsort(loading) if problem.existing[k] > 0]
    colours = _LOADING.to_rgba(100 * loading[lightest_first].clip(max=1))
    axes.add_collection(LineCollection(list(ends[lightest_first]), colors=colours, linewidths=0.6, zorder=1))
    for stage, added in enumerate(plan.added):
        colour = _stage_colour(stage)
        axes.add_collection(LineCollection(list(ends[added > 0]), colors=colour, linewidths=2.5, zorder=2))
        x, y = ends[added > 0].mean(axis=1).T
        axes.scatter(x, y, s=28, color=colour, edgecolors="white", zorder=3)
    spent = (plan.added * problem.circuit_cost).sum(axis=0)
    built, named = np.flatnonzero(plan.added.any(axis=0)), np.zeros((0, 2))
    for corridor in built[np.argsort(-spent[built], kind="stable")].tolist():
        where = ends[corridor].mean(axis=0)
        if len(named) < _MOST_NAMED and not (np.abs(named - where) < _NAME_SIZE).all(axis=1).any():
            named = np.vstack([named, where])
            mark = f"{action_of(problem.system.corridors, corridor).mark}{plan.built[-1, corridor]}"
            text = literal(fill(f"{problem.system.corridor_name(corridor)} {mark}", 30))
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
            axes.annotate(text, tuple(where), (5, 5), textcoords="offset points", size=9, bbox=box, zorder=4)
    some = f", {len(named)} of the dearest named" if len(named) < len(built) else ""
    return f" ({problem.bus_count:,} buses; builds in {len(built):,} corridors{some})"


def _mark_additions(axes: Axes, curve: Floats, where: Floats, texts: dict[int, str]) -> None:
    """`texts` are by stage. Counts stand side by side, and words one above another."""
    stages, has_words = list(texts), any(text[0] != "+" or "," in text for text in texts.values())
    axes.plot(
        *curve.T, color=_stage_colour(stages[0]), linewidth=8, alpha=0.3, solid_capstyle="butt", zorder=1
    )
    font: dict[str, Any] = {"color": "white", "size": 8, "weight": "bold", "ha": "center", "va": "center"}
    for at, stage in enumerate(stages):
        box = {"boxstyle": "round,pad=0.12", "facecolor": _stage_colour(stage), "linewidth": 0}
        step = at - (len(stages) - 1) / 2
        offset = (0, -11 * step) if has_words else (16 * step, 0)
        axes.annotate(
            texts[stage], tuple(where), offset, textcoords="offset points", bbox=box, zorder=5, **font
        )


def _draw_buses(axes: Axes, problem: Problem, buses: Ints, points: dict[int, Floats]) -> None:
    generates, loaded = problem.has_supply, problem.injections.has_load
    for bus in buses.tolist():
        marker, colour = _BUS_KINDS["generation" if generates[bus] else "load" if loaded[bus] else "transit"]
        shape = "square,pad=0.25" if marker == "s" else "round,pad=0.25,rounding_size=0.7"
        box = {"boxstyle": shape, "facecolor": colour, "edgecolor": "#333333", "linewidth": 0.7}
        lines = wrap(problem.system.buses[bus], _LABEL_WIDTH, max_lines=_LABEL_LINES, placeholder="…")
        label, size = literal("\n".join(lines).center(2)), 9 if len(lines) < 2 else 7
        axes.text(
            points[bus][0], points[bus][1], label, bbox=box, fontsize=size, ha="center", va="center", zorder=4
        )


def _legend(problem: Problem, is_labelled: bool) -> list[Line2D]:
    handles = [
        Line2D([], [], color="#5f656d", label="existing"),
        Line2D([], [], color="#5f656d", linestyle="--", label="new corridor"),
    ]
    if not problem.options.only_adds and is_labelled:
        handles.append(Line2D([], [], color="#b5b9bf", linestyle=":", label="out of service"))
    for stage in range(problem.stage_count):
        label = f"added in {problem.system.stage_name(stage)}" if problem.stage_count > 1 else "added"
        handles.append(Line2D([], [], color=_stage_colour(stage), linewidth=7, label=label))
    return handles + [
        Line2D(
            [],
            [],
            linestyle="",
            marker=marker,
            markerfacecolor=colour,
            color="#333333",
            markersize=9,
            label=kind,
        )
        for kind, (marker, colour) in _BUS_KINDS.items()
        if is_labelled
    ]


def _stage_colour(stage: int) -> str:
    return to_hex(_STAGE_COLOURS[stage % len(_STAGE_COLOURS)])
