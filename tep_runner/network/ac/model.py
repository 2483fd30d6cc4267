"""The AC network model."""

import logging
from collections.abc import Iterable

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.network.ac.analysis import AcAnalysis
from tep_runner.network.ac.conditions import shunt_limit_mvar
from tep_runner.network.ac.operator import AcOperator
from tep_runner.network.ac.program import solver_library
from tep_runner.network.ac.verifier import AcVerifier
from tep_runner.network.analysis import Analysis, Measure
from tep_runner.network.model import NetworkModel, Poll, Wording
from tep_runner.problem.arrays import Floats
from tep_runner.problem.contingencies import State
from tep_runner.problem.diagnosis import why_hopeless
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import System

log = logging.getLogger(__name__)


class AcModel(NetworkModel):
    is_exact, is_slow = False, True

    def analysis(self, effort: Effort, measure: Measure = "overload", by_lp: bool = False) -> Analysis:
        return AcAnalysis(self.problem, effort, is_thorough=False)

    def full_analysis(self, effort: Effort, measure: Measure) -> Analysis:
        return AcAnalysis(self.problem, effort, is_thorough=True)

    def verifier(self, plan: Plan, poll: Poll = lambda: None) -> AcVerifier:
        return AcVerifier(self.problem, plan, poll)

    def operator(self, plan: Plan, poll: Poll = lambda: None) -> AcOperator:
        return AcOperator(self.problem, plan, poll)

    def why_impossible(
        self, suspects: Iterable[State] | None = None, poll: Poll = lambda: None
    ) -> str | None:
        """Only a lack of generation counts: what the DC model cannot serve, this one may."""
        lines, periods = self.problem.system.ac, self.problem.timetable.given
        shunts_mw = np.array([period.ac.shunt_mw for period in periods if period.ac])
        if lines and ((lines.resistance_pu < 0).any() or (shunts_mw < 0).any()):
            return None  # equivalents of other networks can have negative losses
        return why_hopeless(self.problem, has_losses=True)

    def as_built(self, shunt_mvar: Floats | None) -> NetworkModel:
        problem = self.problem
        if not problem.sizes_shunts:
            return self
        installed_mvar = shunt_limit_mvar(problem) if shunt_mvar is None else shunt_mvar
        return AcModel(Problem(problem.system, problem.mode, installed_mvar))

    @property
    def wording(self) -> Wording:
        return Wording(
            verified_by="a separate check of an AC operating point",
            flow_unit="MVA",
            also_unserved=" or lack MVAr, which count as MW",
            caveat="The AC solver is local: an operating point that it missed may do better. "
            "Lacking MVAr count as MW shed.",
        )

    def review(self, system: System) -> None:
        rows = system.corridors
        for row in np.flatnonzero((rows.max_shift_deg > 0) & (rows.existing + rows.max_new > 0)).tolist():
            raise InputError(
                f"{rows.place[row] or 'system.upgrades'}: a phase shifter (max_shift_deg, as in "
                f"{system.corridor_label(row)}) cannot go with mode.network=ac, which keeps every shift fixed"
            )
        solver_library()
        units, is_case = system.generators, system.breakdown is not None  # a case always gives its limits
        is_unlimited = any(mw.any() for each in system.periods for mw in each.generation_mw.values())
        is_unlimited |= bool(units and (np.isinf(units.min_mvar) & np.isinf(units.max_mvar)).any())
        assumed = {
            "no reactive load, and voltages from 0.95 to 1.05 p.u.": system.periods[0].ac is None,
            "no resistance or charging": system.ac_source.corridors is None,
            "no limit on the MVAr of generators without min_mvar and max_mvar": is_unlimited and not is_case,
        }
        if lacking := [what for what, applies in assumed.items() if applies]:
            log.warning("%s lacks AC data, so the model has %s", system.name, "; ".join(lacking))
        if system.ac_source.unmodelled:
            log.warning("%s: not modelled: %s", system.name, "; ".join(system.ac_source.unmodelled))
