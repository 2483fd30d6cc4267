"""The final word on a plan. It is feasible if it is allowed, within budget, and served in every state."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Self

import numpy as np

from tep_runner.forks import in_parallel, unless_forked
from tep_runner.network.choice import network_model
from tep_runner.network.model import NetworkModel, Poll
from tep_runner.network.verifier import Verifier
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.energy import Energy, year_energy
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

log = logging.getLogger(__name__)

_MOST_STATES_KEPT = 50_000
_CYCLES_PER_WORKER = 8
_SHARED_BUS_STATES = 1_000_000  # of one period. Fewer take hardly longer than a fork
_BURNT_SHARE = 1e-8  # of the generation: less is rounding


@dataclass(frozen=True)
class Verification:
    plan: Plan
    investment_cost: float
    operating_cost: float | None  # if it counts, and the plan is feasible
    feasible: bool
    shed_mw: dict[State, float]  # worst first: every state, or the worst of very many and of each stage
    failing_count: int
    intact_shed_mw: Floats  # by period
    worst_shed_mw: Floats
    shunt_mvar: Floats | None = None  # in service by stage and bus; their cost is part of the investment
    broken_budgets: tuple[str, ...] = ()  # as in `50 against mode.budget=49`
    energy: Energy | None = None  # of a year of the last stage, where there is an operating cost
    burnt_mwh: float = 0.0  # in that year, by stores that charge and discharge at once

    @property
    def cost(self) -> float:
        return self.investment_cost + (self.operating_cost or 0.0)

    @property
    def worst_state(self) -> State:
        return next(iter(self.shed_mw))

    @property
    def load_shed_mw(self) -> float:
        """The shedding of the worst state."""
        return next(iter(self.shed_mw.values()))

    def warn_of_burning(self) -> None:
        if self.energy is not None and self.burnt_mwh > _BURNT_SHARE * abs(self.energy.generated_mwh):
            log.warning(
                "Where prices are negative, stores charge and discharge at once, and so burn %s MWh a year. "
                "A cost_per_mwh in the storage table makes that pay less",
                f"{self.burnt_mwh:,.0f}",
            )


def verify(
    problem: Problem,
    plan: Plan,
    poll: Poll = lambda: None,
    model: NetworkModel | None = None,
    workers: int = 1,
) -> Verification:
    """Solve every state by the network model's verifier. A `model` that is at hand spares setting one up.

    On a large problem `poll` is called throughout, and what it raises reaches the caller. The `workers` then
    share the periods or, among few of those, the contingencies.
    """
    mode, poll = problem.mode, unless_forked(poll) if problem.is_large else lambda: None
    verifier = (model or network_model(problem)).verifier(plan, poll)
    # Compensation is sized over all states together.
    tally = _tally_by_workers(verifier, workers if problem.is_large and not problem.sizes_shunts else 1, poll)
    failing_count, cost_per_h = tally.failing_count, tally.cost_per_h
    shunt_mvar, shunt_cost = verifier.shunts()
    broken = problem.budgets.broken_by(problem.options.invested(plan) + problem.shunt_investment(shunt_mvar))
    feasible = problem.options.allows(plan) and not broken and failing_count == 0
    operating_cost = float(problem.weight @ cost_per_h) if feasible and mode.counts_operation else None
    return Verification(
        plan,
        problem.cost(plan) + shunt_cost,
        operating_cost,
        feasible,
        tally.worst.by_state(),
        failing_count,
        tally.intact_mw,
        tally.worst_mw,
        shunt_mvar,
        tuple(broken),
        None
        if operating_cost is None
        else year_energy(verifier.problem, problem.stage_count - 1, tally.output_mwh),
        tally.burnt_mwh,
    )


class _Tally:
    """What some of the periods have shown. Its arrays are 0 for the others."""

    def __init__(self, problem: Problem) -> None:
        self.intact_mw, self.worst_mw, self.cost_per_h = np.zeros((3, problem.period_count))
        self.failing_count, self.output_mwh, self.burnt_mwh = 0, np.zeros(len(problem.fleet)), 0.0
        self.worst = _WorstStates(problem.stage_of)

    def with_periods(
        self, verifier: Verifier, periods: Iterable[int], workers: int = 1, poll: Poll = lambda: None
    ) -> Self:
        problem, mode = verifier.problem, verifier.problem.mode
        last_year = problem.timetable.hours * (problem.stage_of == problem.stage_count - 1)
        for period in periods:
            priced = verifier.shown_secure(period)
            outages, shed_mw = _shared_shedding(verifier, period, priced is not None, workers, poll)
            needs_dispatch = mode.limits_redispatch or (mode.counts_operation and self.failing_count == 0)
            if priced is None and needs_dispatch and shed_mw.max() <= problem.tolerance_mw:
                priced = verifier.priced(period)
                by_outage = dict(zip(outages.tolist(), shed_mw.tolist(), strict=True)) | dict(
                    priced.unserved_mw
                )
                outages, shed_mw = np.array(list(by_outage)), np.array(list(by_outage.values()))
            if priced is not None:
                self.cost_per_h[period] = priced.cost_per_h
                self.output_mwh += last_year[period] * priced.output_mw
                self.burnt_mwh += last_year[period] * priced.burnt_mw
            self.intact_mw[period], self.worst_mw[period] = shed_mw[0], shed_mw.max()
            self.failing_count += int((shed_mw > problem.tolerance_mw).sum())
            self.worst.add(period, outages, shed_mw)
        return self

    def add(self, other: "_Tally") -> None:
        for name in ("intact_mw", "worst_mw", "cost_per_h", "failing_count", "output_mwh", "burnt_mwh"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.worst.take_in(other.worst)


def _tally_by_workers(verifier: Verifier, workers: int, poll: Poll) -> _Tally:
    problem, tally = verifier.problem, _Tally(verifier.problem)
    timetable = problem.timetable
    cycles = (
        [cycle for given in range(len(timetable.given)) for cycle in timetable.cycles(given)]
        if workers > 1
        else []
    )
    if len(cycles) < _CYCLES_PER_WORKER * workers:
        is_worth_it = problem.bus_count * problem.states_per_period > _SHARED_BUS_STATES
        return tally.with_periods(
            verifier, range(problem.period_count), workers if is_worth_it or problem.mode.is_ac else 1, poll
        )
    tally.with_periods(verifier, cycles[0])  # so that the forks find the kernels loaded
    # Runs are dealt out in turn, since some seasons take longer than others.
    runs = np.array_split(np.arange(1, len(cycles)), _CYCLES_PER_WORKER * workers)
    shares = (
        [period for run in runs[at::workers] for each in run for period in cycles[each]]
        for at in range(workers)
    )
    for part in in_parallel(
        [partial(_Tally(problem).with_periods, verifier, share) for share in shares], poll
    ):
        tally.add(part)
    return tally


def _shared_shedding(
    verifier: Verifier, period: int, is_secure: bool, workers: int, poll: Poll
) -> tuple[Ints, Floats]:
    if workers == 1 or is_secure:
        return _period_shedding(verifier, period, is_secure)
    verifier.shedding_mw(period, np.array([INTACT]))  # which loads the kernels, and starts the others
    shares = [
        partial(_period_shedding, verifier, period, False, slice(at, None, workers)) for at in range(workers)
    ]
    outages, shed_mw = zip(*in_parallel(shares, poll), strict=True)
    return np.concatenate(outages), np.concatenate(shed_mw)


def _period_shedding(
    verifier: Verifier, period: int, is_secure: bool, share: slice = slice(None)
) -> tuple[Ints, Floats]:
    """The contingencies, INTACT first, and what each sheds. Of the pairs, only those that shed at all.

    If the period `is_secure`, only the states that lose a generator are still to be solved. Else it takes
    its `share` of the single states, and of the batches of pairs.
    """
    contingencies, circuits = (
        verifier.problem.contingencies,
        verifier.circuits[verifier.problem.stage_of[period]],
    )
    if is_secure:
        batch = contingencies.in_period(period, circuits)
        found_mw, loses_generator = np.zeros(len(batch)), contingencies.loses_generator(batch)
        if loses_generator.any():
            found_mw[loses_generator] = verifier.shedding_mw(period, batch[loses_generator])
        return batch, found_mw
    outages, shed_mw = list[Ints](), list[Floats]()
    batches = contingencies.batches(period, circuits)
    for batch in chain([next(batches)[share]], islice(batches, share.start, None, share.step)):
        found_mw = verifier.shedding_mw(period, batch) if len(batch) else np.zeros(0)
        kept = found_mw > verifier.problem.noise_mw if outages else slice(None)
        outages.append(batch[kept])
        shed_mw.append(found_mw[kept])
    return np.concatenate(outages), np.concatenate(shed_mw)


class _WorstStates:
    def __init__(self, stage_of: Ints) -> None:
        self._stage_of = stage_of
        self._parts: list[Floats] = []  # rows of (period, outage, MW)
        self._count = 0

    def add(self, period: int, outages: Ints, shed_mw: Floats) -> None:
        self._parts.append(np.column_stack([np.full(len(outages), period), outages, shed_mw]))
        self._count += len(outages)
        if self._count > 2 * _MOST_STATES_KEPT:
            self._parts, self._count = [self._worst_first()], _MOST_STATES_KEPT

    def take_in(self, other: "_WorstStates") -> None:
        self._parts += other._parts
        self._count += other._count

    def by_state(self) -> dict[State, float]:
        return {State(int(period), int(outage)): mw for period, outage, mw in self._worst_first().tolist()}

    def _worst_first(self) -> Floats:
        rows = np.concatenate(self._parts)
        rows = rows[np.argsort(-rows[:, 2], kind="stable")]
        is_kept = np.arange(len(rows)) < _MOST_STATES_KEPT
        is_kept[np.unique(self._stage_of[rows[:, 0].astype(int)], return_index=True)[1]] = True
        return rows[is_kept]
