"""What one circuit of each corridor may carry."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import BASE_MVA, System
from tep_runner.problem.timetable import Timetable

_AS_GOOD_AS_UNLIMITED = 1e3  # times the highest possible flow
_LEAST_FACTOR = 1e-7


class FlowLimits(NamedTuple):
    """The range of one circuit's flow from its first bus to its second, per corridor."""

    low_mw: Floats
    high_mw: Floats

    @property
    def rating_mw(self) -> Floats:
        """The most that it can carry in either direction."""
        return np.maximum(np.abs(self.low_mw), np.abs(self.high_mw))

    def widened_to(self, other: "FlowLimits") -> "FlowLimits":
        return FlowLimits(np.minimum(self.low_mw, other.low_mw), np.maximum(self.high_mw, other.high_mw))


def flow_limits(corridors: Corridors, rating_mw: Floats, most_load_mw: float) -> FlowLimits:
    """Within `rating_mw` and the angle limits, and always finite."""
    ceiling_mw = _flow_ceiling_mw(corridors, most_load_mw)

    def finite(mw: Floats) -> Floats:
        return np.where(np.isinf(mw), ceiling_mw, mw.clip(max=_AS_GOOD_AS_UNLIMITED * ceiling_mw))

    # A link's reverse rating changes after an outage as its rating does.
    change = np.where(np.isinf(corridors.rating_mw), 1.0, finite(rating_mw) / finite(corridors.rating_mw))
    given_mw, is_line = corridors.reverse_rating_mw, ~corridors.is_link
    low_mw, high_mw = -finite(np.where(np.isnan(given_mw), rating_mw, given_mw * change)), finite(rating_mw)
    angles_rad = np.radians([corridors.angle_min_deg, corridors.angle_max_deg]) - np.radians(
        corridors.shift_deg
    )
    at_angle_limits = BASE_MVA / corridors.reactance_pu[is_line] * angles_rad[:, is_line]
    swing_mw = shifter_swing_mw(corridors)[is_line]
    low_mw[is_line] = np.maximum(low_mw[is_line], at_angle_limits.min(axis=0) - swing_mw)
    high_mw[is_line] = np.minimum(high_mw[is_line], at_angle_limits.max(axis=0) + swing_mw)
    return FlowLimits(low_mw, high_mw)


class Ratings:
    """The limits of each period. `normal` and `emergency` are the widest that any period has."""

    def __init__(
        self, system: System, timetable: Timetable, emergency_mw: Floats, most_load_mw: float
    ) -> None:
        lines, self._timetable = system.corridors, timetable
        self.hourly: Ints = np.flatnonzero(lines.profile != NO_PROFILE)  # the corridors that have a profile
        self._profile, top = lines.profile[self.hourly], np.ones(len(lines))
        top[self.hourly] = timetable.profiles.factor[:, self._profile].max(axis=0).clip(min=_LEAST_FACTOR)
        columns = ("rating_mw", "emergency_rating_mw", "reverse_rating_mw")
        lines = replace(lines, **{column: getattr(lines, column) * top for column in columns})
        ratings_mw, self._top = (lines.rating_mw, emergency_mw * top), top[self.hourly]
        self.normal, self.emergency = (flow_limits(lines, mw, most_load_mw) for mw in ratings_mw)
        # What a profile scales: [normal or emergency, low or high, hourly corridor].
        unbent = replace(lines, angle_min_deg=None, angle_max_deg=None)  # type: ignore[arg-type]
        self._rated_mw = [
            np.where(np.isinf(mw), [[-np.inf], [np.inf]], flow_limits(unbent, mw, most_load_mw))[
                :, self.hourly
            ]
            for mw in ratings_mw
        ]
        self.of_period = lru_cache(4)(self._of_period)

    def factors(self, periods: Ints) -> Floats:
        """By period and hourly corridor. None is quite 0, so that a rating can divide."""
        return self._timetable.profiles.factors(periods % self._timetable.rows, self._profile).clip(
            min=_LEAST_FACTOR
        )

    def of_periods(self, periods: Ints, is_emergency: bool) -> FlowLimits:
        """By period and corridor. Not to be changed."""
        if len(self.hourly) == 0:
            widest = self.emergency if is_emergency else self.normal
            return FlowLimits(*(np.broadcast_to(mw, (len(periods), len(mw))) for mw in widest))
        low_mw, high_mw = (
            np.tile(mw, (len(periods), 1)) for mw in (self.emergency if is_emergency else self.normal)
        )
        rated_low_mw, rated_high_mw = self._rated_mw[is_emergency][:, None] * (
            self.factors(periods) / self._top
        )
        low_mw[:, self.hourly] = np.maximum(low_mw[:, self.hourly], rated_low_mw)
        high_mw[:, self.hourly] = np.minimum(high_mw[:, self.hourly], rated_high_mw)
        return FlowLimits(low_mw, high_mw)

    def _of_period(self, period: int, is_emergency: bool) -> FlowLimits:
        return FlowLimits(*(mw[0] for mw in self.of_periods(np.array([period]), is_emergency)))


def shifter_swing_mw(corridors: Corridors) -> Floats:
    """How far a phase shifter can move one circuit's flow either way, at given angles of its buses."""
    return np.abs(BASE_MVA / corridors.reactance_pu) * np.radians(corridors.max_shift_deg)


def shifter_angle_range_rad(corridors: Corridors) -> Floats:
    """By [least or most, corridor]: the angle limits of phase shifters, which no limit on a flow can hold."""
    given_rad = np.radians([corridors.angle_min_deg, corridors.angle_max_deg])
    return np.where(corridors.max_shift_deg > 0, given_rad, [[-np.inf], [np.inf]])


def full_load_mw(lines: Corridors, limits: FlowLimits, is_emergency: bool = False) -> FlowLimits:
    """What a circuit carries at 100% loading, backwards and forwards. Both are sizes; inf: unlimited."""
    is_rated = np.isfinite(lines.rating_mw) | (np.isfinite(lines.emergency_rating_mw) & is_emergency)
    is_rated |= (np.isfinite(lines.angle_min_deg) | np.isfinite(lines.angle_max_deg)) & ~lines.is_link
    sizes_mw = (np.where(mw > 0, mw, limits.rating_mw) for mw in (-limits.low_mw, limits.high_mw))
    return FlowLimits(*(np.where(is_rated, mw, np.inf) for mw in sizes_mw))


def _flow_ceiling_mw(corridors: Corridors, most_load_mw: float) -> Floats:
    """A finite stand-in for an unlimited rating.

    With positive reactances no circuit carries more than all load plus what the phase shifters and links
    circulate. Negative reactances can amplify a flow without bound, so they get a wide margin.
    """
    most_circuits, susceptance = corridors.existing + corridors.max_new, BASE_MVA / corridors.reactance_pu
    ceiling_mw = most_load_mw + 2 * np.abs(susceptance * np.radians(corridors.shift_deg)) @ most_circuits
    link_mw = np.fmax(corridors.rating_mw, corridors.emergency_rating_mw)
    # A phase shifter drives no more round a loop than it can carry itself.
    ceiling_mw += 2 * most_circuits @ np.minimum(shifter_swing_mw(corridors), link_mw)
    link_mw = np.where(link_mw > _AS_GOOD_AS_UNLIMITED * ceiling_mw, ceiling_mw, link_mw)
    by_links_mw = 2 * (most_circuits * corridors.is_link) @ link_mw * ~corridors.is_link
    return np.asarray((ceiling_mw + by_links_mw) * (100 if (susceptance < 0).any() else 1))
