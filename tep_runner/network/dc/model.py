"""The DC network model."""

import logging
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.network.analysis import Analysis, Measure
from tep_runner.network.dc.analysis import DcAnalysis
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.cycle_analysis import CycleAnalysis
from tep_runner.network.dc.cycles import Cycles
from tep_runner.network.dc.impossibility import why_no_plan_serves
from tep_runner.network.dc.operator import DcOperator
from tep_runner.network.dc.verifier import DcVerifier, proposer_for
from tep_runner.network.dc.workspace import left_out_when_intact
from tep_runner.network.model import NetworkModel, Poll, Wording
from tep_runner.problem.contingencies import State
from tep_runner.problem.diagnosis import why_hopeless
from tep_runner.problem.plan import Plan
from tep_runner.problem.system import System

log = logging.getLogger(__name__)

_CELLS_AT_ONCE = 50_000  # periods x corridors, in a pass over all periods
_SLOTS = 8, 240


class DcModel(NetworkModel):
    offers_lps = True

    def analysis(self, effort: Effort, measure: Measure = "overload", by_lp: bool = False) -> Analysis:
        kernels = Kernels(self.problem, effort, measure)
        if not by_lp:
            kernels.compile_plans()
            if self.problem.is_large or self.problem.has_plants or self._cycles:
                kernels.compile_states()  # verification will need them, or a search that has no walks
        return CycleAnalysis(kernels, self._cycles, by_lp) if self._cycles else DcAnalysis(kernels, by_lp)

    def full_analysis(self, effort: Effort, measure: Measure) -> Analysis:
        slots = int(np.clip(_CELLS_AT_ONCE // self.problem.corridor_count, *_SLOTS))
        kernels = Kernels(self.problem, effort, measure, np.arange(min(slots, self.problem.period_count)))
        return CycleAnalysis(kernels, self._cycles) if self._cycles else DcAnalysis(kernels)

    def verifier(self, plan: Plan, poll: Poll = lambda: None) -> DcVerifier:
        return DcVerifier(self.problem, plan, poll, lambda: self._proposer)

    def operator(self, plan: Plan, poll: Poll = lambda: None) -> DcOperator:
        return DcOperator(self.problem, plan, poll, self._cycles)

    def why_impossible(
        self, suspects: Iterable[State] | None = None, poll: Poll = lambda: None
    ) -> str | None:
        return why_hopeless(self.problem) or why_no_plan_serves(self.problem, suspects, poll)

    def review(self, system: System) -> None:
        if system.ac_source.headings:
            log.warning("%s: only mode.network=ac uses %s", system.name, ", ".join(system.ac_source.headings))

    @property
    def wording(self) -> Wording:
        return Wording("a separate power flow or the plain LP" if self.problem.is_large else "the plain LP")

    @cached_property
    def _cycles(self) -> Cycles | None:
        return Cycles(self.problem) if left_out_when_intact(self.problem).any() else None

    @cached_property
    def _proposer(self) -> Kernels | None:
        return proposer_for(self.problem)
