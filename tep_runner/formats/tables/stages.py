"""The stages: their discount factors, and the years by which other tables may name them."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.tables.table import Table
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import NEVER
from tep_runner.problem.system import MAX_PERIODS, StageBudget

log = logging.getLogger(__name__)

FIRST_YEAR, LAST_YEAR = 1900, 2200
_LIKE_A_RATE = 0.25  # a first factor up to this is likelier a rate than a stage decades away


class Calendar(NamedTuple):
    years: dict[int, int]  # the stage, from 1, of each year that has one
    factors: dict[int, float]  # by stage
    operating_years: dict[int, float]  # by stage from 0, where given
    budgets: Mapping[int, StageBudget] = {}  # the same

    def stages_up_to(self, table: Table, column: str) -> Ints:
        """A year stands for the last stage that is not after it, which may be 0. A blank gives NEVER."""
        is_blank = ~table.is_filled(column)
        values = table.counts(column, 0, LAST_YEAR, skipped=is_blank).clip(min=0)
        is_year = (values >= FIRST_YEAR) & bool(self.years)
        table.refuse(
            (values > MAX_PERIODS) & ~is_year,
            column,
            f"is no stage up to {MAX_PERIODS}" + ", and the stages have no years" * (not self.years),
        )
        return np.where(
            is_blank, NEVER, np.where(is_year, np.searchsorted(sorted(self.years), values, "right"), values)
        )

    def stages(self, table: Table, column: str, empty: int | None = None, or_later: bool = False) -> Ints:
        """A column of stages or years, as stages; 0 where a cell is at fault.

        With `or_later`, a year stands for the first stage that is not before it.
        """
        values = table.counts(column, 0 if empty == 0 else 1, LAST_YEAR, empty).clip(min=0)
        known = dict(self.years)
        if or_later and known:
            known = {
                year: 1 + sum(each < year for each in known) for year in range(FIRST_YEAR, LAST_YEAR + 1)
            }
        stages = np.array([known.get(value, value) for value in values.tolist()], dtype=np.int64)
        listed = (
            f"one of the years {', '.join(map(str, self.years))}"
            if self.years
            else "a year of the stages table"
        )
        table.refuse(stages > MAX_PERIODS, column, f"is neither a stage up to {MAX_PERIODS} nor {listed}")
        return np.where(stages > MAX_PERIODS, 0, stages)


def read_calendar(table: Table | None, bus_stages: Floats) -> Calendar:
    """`bus_stages` are the stages or years of the buses table, which give the years if `table` does not."""
    if table is None or len(table) == 0:
        return Calendar(_ranked(bus_stages), {1: 1.0}, {})
    column = "stage" if "stage" in table.columns else "year"
    given = table.counts(column, 1, LAST_YEAR)
    years = table.counts("year", FIRST_YEAR, LAST_YEAR) if "year" in table.columns else given
    stages = Calendar(_ranked(given), {}, {}).stages(table, column)
    order = np.argsort(stages, kind="stable")
    table.refuse(
        np.isin(np.arange(len(order)), order[1:][np.diff(stages[order]) == 0]) & (stages > 0),
        column,
        "is repeated",
    )
    if dated := bool((years >= FIRST_YEAR).all()):
        table.refuse(
            np.isin(np.arange(len(order)), order[1:][np.diff(years[order]) <= 0]),
            "year" if "year" in table.columns else column,
            "is not after the stage before",
        )
    if "discount_factor" in table.columns:
        table.set_aside("discount_rate")
        factors = _listed_factors(table, order)
    elif "discount_rate" not in table.columns and len(table) == 1:
        factors = np.ones(1)
    else:
        factors = _compounded_factors(table, order, years if dated else None)
    by_year = (
        dict(zip(years[order].tolist(), stages[order].tolist(), strict=True))
        if dated
        else _ranked(bus_stages)
    )
    lengths = table.numbers("years", empty=np.nan)
    table.refuse(lengths < 0, "years", "is negative")
    table.refuse(lengths >= FIRST_YEAR, "years", "is no number of years; a stage's date goes under year")
    amounts = table.numbers("budget", empty=np.inf, infinite=True)
    table.refuse(amounts < 0, "budget", "is negative")
    budgets = zip(stages.tolist(), amounts.tolist(), table.places(), strict=True)
    return Calendar(
        by_year,
        {stage: factor for stage, factor in zip(stages.tolist(), factors.tolist(), strict=True) if stage},
        {stage - 1: each for stage, each in zip(stages.tolist(), lengths.tolist(), strict=True) if each >= 0},
        {stage - 1: StageBudget(amount, place) for stage, amount, place in budgets if amount < np.inf},
    )


def discount_factors(
    calendar: Calendar, loaded: set[int], place: str, buses_place: str, faults: Faults
) -> tuple[float, ...]:
    """Check that the `loaded` stages of the buses table are those of the stages table, at `place`."""
    year_of = {stage: f" ({year})" for year, stage in calendar.years.items()}
    for stage in range(1, max([*loaded, *calendar.factors], default=0) + 1):
        name = f"stage {stage}{year_of.get(stage, '')}"
        if stage not in loaded:
            faults.add(buses_place, f"{name} is missing from the column stage")
        elif stage not in calendar.factors:
            faults.add(
                place,
                f"{name} has no discount_factor, or year and discount_rate, in the stages table (stages.csv)",
            )
    return tuple(calendar.factors[stage] for stage in sorted(calendar.factors))


def _ranked(values: Floats | Ints) -> dict[int, int]:
    years = np.unique(values[(values >= FIRST_YEAR) & (values <= LAST_YEAR)])
    return {int(year): stage for stage, year in enumerate(years, 1)}


def _listed_factors(table: Table, order: Ints) -> Floats:
    factors = table.numbers("discount_factor")
    table.refuse(factors <= 0, "discount_factor", "is not positive")
    listed = " and ".join(f"{each:g}" for each in factors[order][:3])
    if len(factors) > 1 and (
        factors[order[0]] <= _LIKE_A_RATE or ((factors == factors[0]).all() and factors[0] != 1)
    ):
        log.warning(
            "%s: the discount factors %s look like a rate; for that, give the columns year and discount_rate",
            table.place,
            listed,
        )
    elif (np.diff(factors[order]) > 0).any():
        log.warning(
            "%s: the discount factors rise (%s), so building early is cheaper than building late",
            table.place,
            listed,
        )
    return factors


def _compounded_factors(table: Table, order: Ints, years: Ints | None) -> Floats:
    """The first stage is worth 1. A stage's rate holds since the one before, and a blank repeats a rate."""
    rates = table.numbers("discount_rate", empty=np.nan)
    table.refuse(
        (rates < 0) | (rates >= 1),
        "discount_rate",
        "is no rate from 0 to 1; write 0.1 or 10% for ten percent",
    )
    given = np.flatnonzero(~np.isnan(rates[order]))
    if years is None or len(given) == 0:
        if not any(table.labels("discount_rate", required=False)):
            table.fault(0, "discount_rate", "is empty")
        table.has_columns(["year"] if years is None else [])
        return np.ones(len(order))
    rates = rates[order][given[np.searchsorted(given, np.arange(len(order)), side="right").clip(min=1) - 1]]
    factors = np.ones(len(order))
    factors[order[1:]] = np.cumprod(
        (1 + rates[1:].clip(0, 1)) ** -np.diff(years[order]).clip(min=0).astype(float)
    )
    return factors
