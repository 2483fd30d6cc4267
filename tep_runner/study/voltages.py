"""Each bus's voltage and reactive output, and the losses, for each stage and scenario."""

import numpy as np

from tep_runner.network.ac.check import CheckedPoint
from tep_runner.problem.problem import INTACT, Problem
from tep_runner.study.tables import Cell, Table, period_cells, tidy

_DIGITS = 5


class Voltages:
    """Of several hours, the one with the highest losses is shown. The extremes are over all that were run."""

    def __init__(self, problem: Problem) -> None:
        self._problem, shape = problem, (len(problem.timetable.given), problem.bus_count)
        self.shown: dict[int, CheckedPoint] = {}  # by given period
        self._lowest_pu, self._highest_pu = np.full((2, *shape), np.nan)

    def add(self, checked: CheckedPoint) -> None:
        period, outage = checked.conditions.state
        given, magnitude_pu = (
            period // self._problem.timetable.rows,
            np.where(checked.is_live, checked.magnitude_pu, np.nan),
        )
        self._lowest_pu[given] = np.fmin(self._lowest_pu[given], magnitude_pu)
        self._highest_pu[given] = np.fmax(self._highest_pu[given], magnitude_pu)
        if outage == INTACT and checked.loss_mw.sum() >= self.shown.get(given, checked).loss_mw.sum():
            self.shown[given] = checked

    @property
    def peak_loss_mw(self) -> float:
        return max(float(each.loss_mw.sum()) for each in self.shown.values())

    @property
    def intact_range(self) -> str:
        live_pu = np.concatenate([each.magnitude_pu[each.is_live] for each in self.shown.values()])
        return f"{live_pu.min():.3f} to {live_pu.max():.3f} p.u." if len(live_pu) else "none"

    def table(self) -> Table:
        problem, rows = self._problem, list[list[Cell]]()
        for given, checked in sorted(self.shown.items()):
            buses, output_mvar = checked.conditions.buses, checked.generation_mva.imag
            shunt_mvar = (output_mvar - checked.conditions.max_mvar).clip(
                0.0, checked.conditions.shunt_limit_mvar
            )
            columns = {
                "voltage_pu": np.where(checked.is_live, checked.magnitude_pu, np.nan),
                "angle_deg": np.where(
                    checked.is_live, np.degrees(np.angle(checked.point.voltage_pu)), np.nan
                ),
                "v_min_pu": buses.v_min_pu,
                "v_max_pu": buses.v_max_pu,
                "lowest_pu": self._lowest_pu[given],
                "highest_pu": self._highest_pu[given],
                "generation_mvar": output_mvar - shunt_mvar,
                "new_shunt_mvar": shunt_mvar,
            }
            rows += [
                [
                    *period_cells(problem, given),
                    bus,
                    *(None if np.isnan(each) else tidy(each) for each in values),
                ]
                for bus, values in zip(
                    problem.system.buses, np.array([*columns.values()]).T.round(_DIGITS), strict=True
                )
            ]
        is_one_state = problem.timetable.rows * problem.states_per_period == 1
        return Table(["stage", "scenario", "bus", *columns], rows).without(
            lowest_pu=is_one_state, highest_pu=is_one_state, new_shunt_mvar=not problem.mode.has_shunts
        )
