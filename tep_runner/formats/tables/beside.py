"""`system.tables`: joining a case and the tables that go with it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.ac_data import AcBuses
from tep_runner.problem.arrays import Floats
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE, Generators
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.storage import Storage
from tep_runner.problem.system import Period, System

log = logging.getLogger(__name__)

# By stage from 1 and scenario: the row of the buses table that each bus has there.
BusRows = dict[tuple[int, str], dict[str, int]]


class Beside(NamedTuple):
    case: System
    first_row: int  # where the tables' corridors go among its own
    balanced: Callable[[System, System], System]  # the case, once it is part of that larger network

    def calendar(self) -> Calendar:
        """For tables that have no stages of their own."""
        case = self.case
        factors = dict(enumerate(case.discount_factors, 1))
        return Calendar(dict(case.stage_of_year), factors, dict(case.stage_years), case.budgets)

    def in_every_period(self, given: BusRows, has_stages: bool, stages: set[int]) -> BusRows:
        """A table without stages holds in all, and one without scenarios in all of the case's."""
        spread: BusRows = {}
        for stage in sorted(
            stages | {stage for stage, _ in given} | {each.stage + 1 for each in self.case.periods}
        ):
            own = stage if has_stages else 1
            named = [scenario for each, scenario in given if each == own and scenario]
            for scenario in named or [each.scenario for each in self._periods_in(stage - 1)] or [""]:
                spread[stage, scenario] = given.get((own, scenario if named else ""), {})
        return spread

    def _periods_in(self, stage: int) -> list[Period]:
        """A case of one stage holds in every stage."""
        return [
            each for each in self.case.periods if each.stage == stage or len(self.case.discount_factors) == 1
        ]

    def joined(self, own: System, place: str, faults: Faults) -> System:
        """`own` has the case's buses first, and nan for what its tables leave to the case."""
        rows = Corridors.joined([self.case.corridors, own.corridors])
        case = self.balanced(self.case, replace(own, corridors=rows))
        generates = any(mw.any() for each in own.periods for mw in each.generation_mw.values())
        if generates or own.generators:
            case = case.itemised()
        periods = tuple(
            self._replace(case=case)._period(each, generates, place, faults) for each in own.periods
        )
        units = [each for each in (case.generators, own.generators) if each]
        stores = [each for each in (case.storage, own.storage) if each]
        ac, has_same_stages = case.ac_source, len(own.discount_factors) == len(case.discount_factors)
        ac = ac._replace(fault=ac.fault or own.ac_source.fault, headings=ac.headings + own.ac_source.headings)
        return replace(
            case,
            buses=own.buses,
            periods=periods,
            discount_factors=own.discount_factors,
            generators=Generators.joined(units) if units else None,
            storage=Storage.joined(stores) if stores else None,
            unmodelled=case.unmodelled + own.unmodelled,
            profiles=_profiles(case, own, place),
            coordinates=_coordinates(case, own),
            stage_years={**case.stage_years, **own.stage_years},
            ac_source=ac,
            budgets={**case.budgets, **own.budgets},
            stage_of_year=own.stage_of_year or (case.stage_of_year if has_same_stages else {}),
        ).with_rows(self.first_row, own.corridors, own.ac_source)

    def refuse_repeats(self, tables: Mapping[str, Table]) -> None:
        """A contingency would take out both generators of one name, and `system/` could not be read back."""
        case = self.case.itemised()
        for kind, column, had in (
            ("generators", "generator", case.generators),
            ("storage", "storage", case.storage),
        ):
            if had and (table := tables.get(kind)):
                taken, cause = set(had.name), f"is a name in {case.name} already; give this one another"
                table.refuse([name in taken for name in table.labels(column, required=False)], column, cause)

    def _period(self, own: Period, generates: bool, place: str, faults: Faults) -> Period:
        fitting = [each for each in self._periods_in(own.stage) if each.scenario in ("", own.scenario)]
        if not fitting:
            scenario = f", scenario {quoted(own.scenario)}" * bool(own.scenario)
            faults.add(place, f"has stage {own.stage + 1}{scenario}, which {self.case.name} lacks")
        given, more = (fitting or self.case.periods)[0], (0, len(own.load_mw) - len(self.case.buses))
        load_mw, ac = np.pad(given.load_mw, more), None
        shunt_mw = np.pad(given.ac.shunt_mw, more) if given.ac and self.case.ac_source.is_folded else 0.0
        demand_mw = np.where(np.isnan(own.load_mw), load_mw - shunt_mw, own.load_mw)
        if given.ac or own.ac:
            ac = AcBuses(*np.hstack([given.ac or AcBuses.usual(len(given.load_mw)), AcBuses.usual(more[1])]))
            # A load that is given anew keeps its power factor.
            growth = np.divide(
                demand_mw, load_mw - shunt_mw, out=np.ones(len(load_mw)), where=load_mw != shunt_mw
            )
            ac = ac._replace(load_mvar=ac.load_mvar * growth)
            ac = AcBuses(*np.where(np.isnan(own.ac), ac, own.ac)) if own.ac else ac
        new_mw = demand_mw + (ac.shunt_mw * self.case.ac_source.is_folded if ac else 0.0)
        profile = np.pad(given.profiles, more, constant_values=NO_PROFILE)
        return replace(
            own,
            load_mw=np.where(
                np.isnan(own.load_mw) & (shunt_mw == (ac.shunt_mw if ac else 0.0)), load_mw, new_mw
            ),
            generation_mw=own.generation_mw
            if generates
            else {name: np.pad(mw, more) for name, mw in given.generation_mw.items()},
            hours=given.hours if own.hours is None else own.hours,
            profile=np.where(own.profiles == NO_PROFILE, profile, own.profiles),
            ac=ac,
        )


def _coordinates(case: System, own: System) -> Floats | None:
    if case.coordinates is None:
        return own.coordinates
    given = np.pad(case.coordinates, ((0, len(own.buses) - len(case.buses)), (0, 0)), constant_values=np.nan)
    return given if own.coordinates is None else np.where(np.isnan(own.coordinates), given, own.coordinates)


def _profiles(case: System, own: System, place: str) -> Profiles | None:
    """The tables' columns come after the case's, whose hours and durations hold."""
    given, more = case.profiles, own.profiles
    if given is None or more is None:
        return given or more
    if len(more) != len(given):
        raise InputError(
            f"{place}: its profiles have {len(more):,} rows, and those of {case.name} {len(given):,}"
        )
    if more.hour != given.hour or (np.ptp(more.duration) > 0 and (more.duration != given.duration).any()):
        log.warning(
            "%s: its profiles take the hours and durations of %s in order, so its %s is %s there",
            place,
            case.name,
            quoted(more.hour[0]),
            quoted(given.hour[0]),
        )
    return replace(given, name=given.name + more.name, factor=np.hstack([given.factor, more.factor]))
