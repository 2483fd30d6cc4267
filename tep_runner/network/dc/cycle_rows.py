"""The network's rows in the LP of cycle_lp.py: each island's balance, and the limits of single flows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from tep_runner.network.dc.cycle_inputs import CycleInputs
from tep_runner.network.dc.shift_factors import ShiftFactors
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.problem import Problem

_NEGLIGIBLE = 1e-9  # a coefficient, which HiGHS would drop too
_ROWS_PER_ROUND = 12  # in each hour. The worst overloads mostly settle the others


class Rows(NamedTuple):
    """In the solver's units, one after another."""

    lower: Floats
    upper: Floats
    length: Ints
    column: Ints
    value: Floats

    @property
    def starts(self) -> Ints:
        return self.length.cumsum() - self.length


class ColumnEffects:
    """What a MW of each column of an hour does in one network."""

    def __init__(self, problem: Problem, network: ShiftFactors, injects: csc_array, steered: Ints) -> None:
        """`injects` is by bus and column. The `steered` columns go with `problem.controlled`."""
        self.problem, self.network, self.injects, self.steered = problem, network, injects, steered
        self.members = network.island == np.arange(network.island.max() + 1)[:, None]
        self.on_islands: Floats = self.members @ injects
        self._on_flows: dict[int, Floats] = {}

    def on_flows(self, corridors: Ints) -> Floats:
        if len(new := np.array([each for each in set(corridors.tolist()) if each not in self._on_flows])) > 0:
            by_column = (self.network.weight[new, None] * self.network.across_rad[new]) @ self.injects
            by_column[:, self.steered] += new[:, None] == self.problem.controlled
            self._on_flows.update(zip(new.tolist(), by_column, strict=True))
        return np.array([self._on_flows[each] for each in corridors.tolist()]).reshape(
            -1, self.injects.shape[1]
        )


class NetworkRows:
    """For one cycle. A *flow* is numbered hour x corridors + corridor."""

    def __init__(self, effects: ColumnEffects, given: CycleInputs) -> None:
        self._effects, self._problem, self._network = effects, effects.problem, effects.network
        self._load_mw, self._members, network = given.load_mw, effects.members, effects.network
        self._low_mw, self._high_mw = (network.circuits * mw for mw in given.limits)
        self._of_load_mw = network.weight * network.angles_rad(-given.load_mw)

    def balances(self) -> Rows:
        hours, islands = np.divmod(np.arange(len(self._load_mw) * len(self._members)), len(self._members))
        load_mw = (self._load_mw @ self._members.T).ravel()
        return self._rows(hours, self._effects.on_islands[islands], load_mw, load_mw)

    def limits(self, flows: Ints) -> Rows:
        where = hours, corridors = np.divmod(flows, self._problem.corridor_count)
        low_mw, high_mw = (mw[where] - self._of_load_mw[where] for mw in (self._low_mw, self._high_mw))
        return self._rows(hours, self._effects.on_flows(corridors), low_mw, high_mw)

    def flows(self, values: Floats) -> tuple[Floats, Floats]:
        """The angles and MW by hour and corridor, from the columns' MW by hour."""
        angles_rad = self._network.angles_rad((self._effects.injects @ values.T).T - self._load_mw)
        flow_mw = self._network.weight * angles_rad
        flow_mw[:, self._problem.controlled] += values[:, self._effects.steered]
        return angles_rad, flow_mw

    def slack_mw(self, flow_mw: Floats) -> Floats:
        return np.minimum(self._high_mw - flow_mw, flow_mw - self._low_mw)

    def overloaded(self, flow_mw: Floats, watched: Ints) -> Ints:
        """The worst flows of each hour, of those that have no row."""
        slack_mw = self.slack_mw(flow_mw)
        slack_mw.flat[watched] = 0.0
        if slack_mw.min() >= -self._problem.noise_mw:
            return watched[:0]
        worst = (
            np.argsort(slack_mw, axis=1)[:, :_ROWS_PER_ROUND]
            + slack_mw.shape[1] * np.arange(len(slack_mw))[:, None]
        )
        return np.asarray(worst[slack_mw.ravel()[worst] < -self._problem.noise_mw])

    def prices(self, duals: Floats, watched: Ints) -> tuple[Floats, Floats]:
        """By hour, of the buses and of the limits: from the duals of the balances and then of these flows."""
        network, count = self._network, len(self._load_mw) * len(self._members)
        limit_price = np.zeros(self._of_load_mw.shape)
        limit_price.ravel()[watched] = duals[count:]
        of_islands = duals[:count].reshape(len(self._load_mw), -1)[:, network.island]
        return of_islands + (limit_price * network.weight) @ network.across_rad, limit_price

    def _rows(self, hours: Ints, by_column: Floats, low_mw: Floats, high_mw: Floats) -> Rows:
        is_entry, unit_mw = np.abs(by_column) > _NEGLIGIBLE, self._problem.unit_mw
        columns = hours[:, None] * by_column.shape[1] + np.arange(by_column.shape[1])
        return Rows(
            low_mw / unit_mw, high_mw / unit_mw, is_entry.sum(axis=1), columns[is_entry], by_column[is_entry]
        )
