"""Each bus's voltage and reactive output, and the losses, for each stage and scenario."""

import numpy as np

from tep_runner.network.operator import Point
from tep_runner.problem.arrays import Floats
from tep_runner.problem.problem import Problem
from tep_runner.study.tables import Cell, Table, period_cells, tidy

_DIGITS = 5
_COLUMNS = "voltage_pu angle_deg v_min_pu v_max_pu lowest_pu highest_pu generation_mvar new_shunt_mvar"


class Voltages:
    """Of several hours, the one with the highest losses is shown. The extremes are over all that were run."""

    def __init__(self, problem: Problem) -> None:
        self._problem, shape = problem, (len(problem.timetable.given), problem.bus_count)
        self._shown: dict[int, Point] = {}  # by given period
        self._lowest_pu, self._highest_pu = np.full((2, *shape), np.nan)

    def add_intact(self, given: int, point: Point) -> None:
        self.widen_range(given, point.by_bus["voltage_pu"][:, None])
        self._shown[given] = max(point, self._shown.get(given, point), key=_loss_mw)

    def widen_range(self, given: int, voltage_pu: Floats) -> None:
        """By bus and state."""
        self._lowest_pu[given] = np.fmin(self._lowest_pu[given], np.fmin.reduce(voltage_pu, axis=1))
        self._highest_pu[given] = np.fmax(self._highest_pu[given], np.fmax.reduce(voltage_pu, axis=1))

    @property
    def peak_loss_mw(self) -> float:
        return max(map(_loss_mw, self._shown.values()))

    @property
    def intact_range(self) -> str:
        all_pu = np.concatenate([each.by_bus["voltage_pu"] for each in self._shown.values()])
        return (
            "none" if np.isnan(all_pu).all() else f"{np.nanmin(all_pu):.3f} to {np.nanmax(all_pu):.3f} p.u."
        )

    def table(self) -> Table:
        problem, rows = self._problem, list[list[Cell]]()
        for given, point in sorted(self._shown.items()):
            known = {
                "lowest_pu": self._lowest_pu[given],
                "highest_pu": self._highest_pu[given],
                **point.by_bus,
            }
            by_bus = np.array([known[column] for column in _COLUMNS.split()]).T.round(_DIGITS)
            for bus, values in zip(problem.system.buses, by_bus, strict=True):
                rows.append(
                    [
                        *period_cells(problem, given),
                        bus,
                        *(None if np.isnan(each) else tidy(each) for each in values),
                    ]
                )
        is_one_state = problem.timetable.rows * problem.states_per_period == 1
        return Table(["stage", "scenario", "bus", *_COLUMNS.split()], rows).without(
            lowest_pu=is_one_state, highest_pu=is_one_state, new_shunt_mvar=not problem.mode.has_shunts
        )


def _loss_mw(point: Point) -> float:
    return float(point.by_corridor["loss_mw"].sum())
