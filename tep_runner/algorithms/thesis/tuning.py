"""The numbers that the thesis leaves open, with their reasons.

All are counts, shares or multiples of the problem's own scales, so none depends on a system or its units.
"""

from tep_runner.algorithms.search import decision_count, fitted_lps
from tep_runner.problem.problem import Problem


class Genes:
    first_founders = 10  # breeding starts with these, so that a short run is not all first population
    mutation_share = 0.5  # of the offspring; the others come from recombination
    most_taken_share = 0.6  # of the father's genes: beyond it the child is a copy of him
    region_sizes = (6, 40)  # corridors around a mutation, from one substation's to a fifth of a thesis system
    addition_share = 0.2  # low, since the repair adds what is needed with more sense
    emptying_share = 0.7  # of removals take all of a corridor's circuits, which is what opens another route
    closing_share = 0.5  # of mutations bar the repair from the corridor that they thinned
    least_seam = 6  # corridors: a shorter one leaves a local search too little to mend


class Repairs:
    cost_noise = 0.3  # so that repairing the same plan twice need not end the same way
    remembered = 24  # additions for each state
    trials = 4  # neighbours judged in a step. The list is ranked, so later ones seldom win
    trials_without_gain = 8  # before a fresh list is made


class Tabu:
    # The penalty on violation is in multiples of the median cost of a MW of rating.
    least_penalties = (0.3, 0.9)  # no one floor suits every region, so each phase draws its own
    secure_penalty_share = 0.4  # an N-1 violation is larger, being the worst of many states
    first_penalty_factor = 2.5
    most_penalty = 1e3
    penalty_step = 1.15  # it crosses the edge of feasibility every few moves
    patience = 0.5  # moves without a cheaper plan, per corridor of an offspring's focus
    extra_corridors = 5  # so that a tiny focus still gets a phase
    promising = 0.03  # above the worst member's cost: a phase seldom gains enough for a dearer offspring
    # `sts` alone:
    diversified_corridors = 5
    phases_before_restart = 300  # without a better plan; by then its routes are settled


class Descent:
    """The improvement step of `cbga`."""

    list_size = 60
    patience = 0.3  # lists without a cheaper plan, per corridor of the focus


class InAc:
    """There a run judges hundreds of plans, and not millions."""

    members = 6


def default_lps(problem: Problem, per_decision: int) -> int:
    """A budget that ends within a few minutes, whatever makes the problem's plans slow to judge."""
    lps = per_decision * min(decision_count(problem), 400) * min(1, 100 / problem.bus_count)
    lps /= (3 if problem.mode.secure else 1) * (3 if problem.mode.rescheduling else 1)
    return fitted_lps(problem, 20_000 + int(lps))
