"""The numbers of the thesis's methods that have no key, with their reasons.

All are counts, shares or multiples of the problem's own scales, so none depends on a system or its units.
"""

from tep_runner.algorithms.algorithm import decision_count, fitted_lps
from tep_runner.problem.problem import Problem


class Genes:
    mutation_share = 0.5  # of the offspring; the others come from recombination
    most_taken_share = 0.6  # of the father's genes: beyond it the child is a copy of him
    region_sizes = (6, 40)  # corridors around a mutation, from one substation's to a fifth of a thesis system
    addition_share = 0.2  # low, since the repair adds what is needed with more sense
    tries_per_gene = 30  # by random mutation, before the default budget takes the search for stalled
    least_seam = 6  # corridors: a shorter one leaves a local search too little to repair


class Repairs:
    remembered = 24  # additions for each state
    trials_without_gain = 8  # before a fresh list is made
    tries_for_a_copy = 3  # the thesis sets no limit, but its repair may never end elsewhere
    # With `repair_cap`:
    founder_cap_factor = 2  # a founder's repair adds more circuits that the removal step then drops
    cheaper_only_share = 0.2  # must stay below the parent, which brings out pairs of cheap circuits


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
    lending = 0.01  # above the best member's cost: a dearer offspring has little for the best plan of all
    least_share = 0.1  # of the LPs, for either the phases or the breeding. The phases begin with it
    share_step = 1.5  # on the odds, after each phase
    phase_lps_per_decision, most_phase_lps = 4, 300  # expected of the first one
    least_offspring_lps = 20  # or one whose plans were all cached would never bring a phase nearer
    # `sts` alone:
    diversified_corridors = 5
    phases_before_restart = 300  # without a better plan; by then its routes are settled


class Descent:
    """The improvement step of `cbga`."""

    list_size = 60
    patience = 0.3  # lists without a cheaper plan, per corridor of the focus


class WithGuide:
    """As in AC, where a run judges hundreds of plans, and not millions."""

    members = 6


def default_lps(problem: Problem, per_decision: int) -> int:
    """A budget that ends within a few minutes, whatever makes the problem's plans slow to judge."""
    lps = per_decision * min(decision_count(problem), 400) * min(1, 100 / problem.bus_count)
    lps /= (3 if problem.mode.secure else 1) * (3 if problem.mode.rescheduling else 1)
    return fitted_lps(problem, 20_000 + int(lps))
