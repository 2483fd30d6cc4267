"""Ratings that change by the hour. Whatever starts work on a period calls `use_ratings` first."""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.network.dc.kernels.data import Grid
from tep_runner.problem.arrays import NONE


@kernel
def _copy_ratings(grid: Grid, period: int) -> None:
    for limits in range(len(grid.centre)):
        centre, half_width = grid.hourly_limits[period, 0, limits], grid.hourly_limits[period, 1, limits]
        for at in range(len(grid.hourly)):
            corridor, link = grid.hourly[at], grid.hourly_link[at]
            grid.centre[limits, corridor], grid.half_width[limits, corridor] = centre[at], half_width[at]
            if link != NONE:
                grid.link_centre[limits, link], grid.link_half_width[limits, link] = (
                    centre[at],
                    half_width[at],
                )


@small_kernel
def use_ratings(grid: Grid, period: int) -> None:
    if len(grid.hourly) > 0:
        _copy_ratings(grid, period)
