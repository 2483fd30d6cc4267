"""The tuned numbers of `anneal`, with their reasons. The mix of single moves is in local/kernels/.

All are counts, shares or multiples of the problem's own scales, so none depends on a system or its units.
"""

from typing import NamedTuple


class Span(NamedTuple):
    """A size is drawn evenly from `fewest` up to, but without, `beyond`."""

    fewest: int
    beyond: int


class Runs:
    """How much work a run and a cycle get."""

    cycle_lps_per_decision_squared = 50  # interactions between corridors grow with their pairs
    least_cycle_lps = 35_000
    most_cycle_walks = 20_000  # for networks so small that walks judge next to nothing
    default_cycles = 3  # further populations are the insurance against one bad backbone
    most_default_lps = 4_000_000  # about a minute with fixed dispatch
    most_buses_in_full = 100  # past it the budget shrinks, as each plan takes longer
    rescheduling_divisor = 3  # a plan then takes some ten times longer to judge
    ample_lps = 1_000_000  # in a cycle; with fewer, quick walks shorten and the population shrinks
    quick_lps_per_second = 100_000  # about, on one core
    least_stall = 100
    stall_per_decision = 20


class Members:
    """The population."""

    usual = 12
    most_when_quick = 22  # a route that is hard to refine needs a member of its own for long
    shrinking_power = 0.15  # of the share of `ample_lps`: shorter walks cost less than fewer members
    with_exchanges = 4  # their offspring take a hundred times longer, and change little of a large plan
    founders_per_member = 1.2  # a surplus, so that the first selection can drop near copies
    founding_share = 0.3  # of a cycle, at most: the rest is for breeding
    closing_power = 1.2  # above 1, the distance between members closes early, to leave time for refining


class Shares:
    """How the work is divided between walks and exchanges. It is counted in about nanoseconds."""

    # To judge one plan for each corridor. Up to this, walks try so many plans that exchanges add nothing.
    quick_sweep_work = 1.5e7
    most_at_first = 0.5  # the walks' share just past that; it falls as the sweep gets slower
    least = 0.03  # for either, so that it can still show that it has become the better
    step = 1.5  # on the odds, after each walk
    memory = 0.7  # of the gains and work before that walk
    least_turn_work = 1e6  # the Python around an offspring


class Operators:
    """How often each way of making an offspring is drawn, relative to the others."""

    # Local changes are cheap and succeed most often.
    reheat = 3.0
    thin = 3.0
    # These need LPs, but only they bring new routes.
    rebuild = 1.2
    close_corridor = 1.3
    # A walk over the whole plan is slow.
    reheat_all = 0.8
    retime = 0.5
    crossover = 4.0  # each of the five


class Regions:
    """The corridors that an operator works on."""

    reheated = Span(6, 50)  # from one substation's surroundings to a third of a thesis system
    thinned = Span(6, 40)
    rebuilt = Span(5, 40)
    closed = Span(1, 20)  # small, since the closed corridor already forces a new route
    retimed = Span(60, 61)  # wide enough to hold the few circuits whose timings are all tried
    least_crossed = 10
    most_taken_share = 2 / 3  # of the network: beyond it the child is a copy of the donor
    least_seam = 6  # a shorter seam leaves a walk too little to repair
    most_focus = 250  # past it, a walk over every corridor would spend too few moves on each
    thinned_share = 0.5  # of a region's corridors: enough to open another route, and keep a hint of the old
    thinned_share_overall = 0.15
    piece_share = 0.9  # dropping a few corridors breaks one large difference into pieces


class Repairs:
    """The hybrid model's part in an offspring. The walk repairs the rest sooner, and for less."""

    cost_noise = 0.25  # log-normal sigma: enough to swap routes of like cost
    refill_lps = 2  # per period, for an emptied region. A crossover measured better without any


class Walks:
    """No one schedule suits every region of every network, so each walk draws from these choices."""

    length_factors = (0.4, 0.8, 1.2)
    temperatures = (0.15, 0.4)  # over the mean cost of the plan's circuits
    reheating = 2  # a walk from a local optimum needs more heat to leave it
    penalty_factors = (1, 3)
    uphill_limits = (1.0, 100.0)  # swaps of like cost only, or next to any addition

    # The share of moves that borrow grows from 0 over a cycle. Early borrowing loses routes not yet refined.
    last_borrowed_share = 0.35
    mixing_share = 0.8  # in the crossover that does little else
    most_donors = 32

    # Judging takes time in proportion to the buses, so walks shorten as networks grow.
    bus_moves = 8_000
    redispatch_slowdown = 5
    fewest_moves, most_moves = 6, 80  # per corridor
    # The same where a power flow judges a plan quickly. Without outages, many short walks measured better.
    quick_bus_moves = 11_000
    fewest_quick_moves, most_quick_moves, most_quick_secure_moves = 10, 42, 110
    extra_corridors = 5  # so that a tiny focus still gets a walk

    # The least penalty, over the median cost of a MW of rating.
    penalty = 0.5
    secure_penalty = 0.2  # an N-1 violation is larger, being the worst of many states
    first_penalty_factor = 2.5  # over the least
    most_penalty = 1e4
    # How fast the penalty adapts: at that pace it could rise by a factor of e so many times over the walk.
    # It starts slowly, since routes change while it is low. It speeds up, so that the walk ends feasible.
    first_penalty_swings, last_penalty_swings = 7, 35
    last_temperature = 0.05
    watch_kept = 0.7  # of the watched outages: those that mattered only to earlier walks fade


class Exchanges:
    most_removed = 3  # circuits in one exchange: more seldom come back cheaper
    closing_share = 0.9  # of exchanges may not build their first corridor again
    noises = (
        0.2,
        0.6,
        1.1,
    )  # log-normal sigma on sensitivity per cost: the duals' first choice is often wrong
    securing_noise = 0.4
    kicked = Span(1, 8)  # circuits
    closed = Span(1, 3)  # of those
    kick_climb = 2  # times the cost taken out: a dearer detour does not descend to a gain
    crossed = Span(2, 20)  # corridors taken from a donor
    crossover_share = 0.4
    most_merged = 6  # clusters of a donor tried
    work_per_securing = 2  # in an offspring, so that passes over all states take a third at most
    most_changes = 50
    securing_rounds = 3
    descended_corridors = 8
    promising = 0.1  # above its parent's cost: the repairs of a dearer proposal are not worth a descent


class Perturbations:
    """Where operating costs count."""

    # How often each kick is drawn, relative to the others.
    thin, venture, gamble, crossover = 3.0, 2.0, 1.0, 2.0
    thinned = Span(0, 4)  # circuits besides the first
    ventured = Span(1, 4)
    venture_noise = 0.7  # log-normal sigma on saving per cost
    crossed_share = 0.2  # of the other corridors, besides one piece of the difference
    noises = (0.2, 0.6, 1.1)
    walks_share = 0.1  # of the work at first: they see only the investment


class Guidance:
    """In AC."""

    members = 2  # a run has time for a few dozen offspring
    cost_noise = 0.3  # of the dives
    proposed_share = 0.65  # of the offspring come from the fitted DC model
    continued_share = 0.5  # of those start from their parent
    descended_share = 0.7  # of the others are a descent, which gains more often than a kick
