"""How a plan is run in every intact period, for its plain power flows and its exports."""

from functools import cache

import numpy as np

from tep_runner.network.operator import Operator, Point
from tep_runner.network.power_flow import PowerFlow, Setpoints
from tep_runner.problem.arrays import Floats, Ints


class Schedule:
    def __init__(self, operator: Operator) -> None:
        problem = self.problem = operator.problem
        self.operator = operator
        self.power_flow = cache(lambda stage: PowerFlow(problem, operator.circuits[stage]))
        self._output_mw = np.zeros((problem.period_count, len(problem.fleet)))
        self._flow_mw = np.zeros(
            (problem.period_count, problem.corridor_count * (len(problem.controlled) > 0))
        )

    def add(self, periods: Ints, points: list[Point]) -> None:
        least_mw = self.problem.fleet.ranges(periods).least_mw
        self._output_mw[periods] = least_mw + [point.above_least_mw for point in points]
        if self._flow_mw.size:
            self._flow_mw[periods] = [point.by_corridor.get("flow_mw", point.flow_mw) for point in points]

    def as_run(self, periods: Ints) -> Setpoints:
        """For periods of one stage."""
        problem, stage = self.problem, self.problem.stage_of[periods[0]]
        if not self._flow_mw.size:
            return self._idle(periods, self._output_mw[periods])
        flow_mw = self._flow_mw[periods]
        link_mw = flow_mw * problem.is_link / self.operator.circuits[stage].clip(min=1)
        return Setpoints(
            periods, self._output_mw[periods], link_mw, self.power_flow(stage).shifts_rad(flow_mw)
        )

    def untouched(self, periods: Ints) -> Setpoints:
        """With a fixed dispatch, that is all of it, and links, shifters and stores are idle."""
        if self.problem.mode.rescheduling:
            return self.as_run(periods)
        fleet = self.problem.fleet
        ranges = fleet.ranges(periods)
        return self._idle(periods, (ranges.least_mw + ranges.intact_mw) * fleet.is_generator)

    def _idle(self, periods: Ints, output_mw: Floats) -> Setpoints:
        shift_rad = np.tile(self.problem.shift_rad, (len(periods), 1))
        return Setpoints(periods, output_mw, np.zeros_like(shift_rad), shift_rad)
