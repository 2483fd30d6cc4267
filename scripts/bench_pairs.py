"""Plan against every pair of outages, and say what the verification of that plan takes.

python scripts/bench_pairs.py colombian93 static_sc 60
python scripts/bench_pairs.py pglib_opf_case118_ieee__api.m static_sc_resched 60 --solve-all

A case gets system.candidates=duplicate. The pairs that split the existing network are left out.
--solve-all also solves every pair by the plain LP, for the plan and for one that lacks a third of it.
"""

import logging
import resource
import sys
import time

import numpy as np

from tep_runner import load_system
from tep_runner.algorithms.anneal import Anneal
from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.network.dc.model import DcModel
from tep_runner.planning.posing import make_problem
from tep_runner.planning.solve import Solver
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop


def screened(problem: Problem, plan: Plan) -> set[State]:
    """The failing pairs of the first period, by the verification."""
    started, verifier, failing, count = time.perf_counter(), DcModel(problem).verifier(plan), set(), 0
    for pairs in problem.contingencies.pairs.batches(verifier.circuits[0]):
        failing |= {
            State(0, each) for each in pairs[verifier.shedding_mw(0, pairs) > problem.tolerance_mw].tolist()
        }
        count += len(pairs)
    seconds, share = time.perf_counter() - started, verifier.solved_count / count
    print(f"{count:,} pairs in {seconds:.1f} s; {share:.2%} were solved, and {len(failing):,} fail")
    return failing


def compare_with_solving_all(problem: Problem, plan: Plan) -> bool:
    lp, pairs = SheddingLp(problem, Effort()), problem.contingencies.pairs
    states = [each for each in problem.states(plan, np.array([0])) if each.contingency >= pairs.first]
    failing = {
        each
        for each in states
        if lp.shedding_mw(each, problem.circuits_in(plan, each)) > problem.tolerance_mw
    }
    found = screened(problem, plan)
    print(f"By the plain LP {len(failing):,} fail; the screening missed {len(failing - found)}")
    return failing == found


def main(source: str, mode: str, seconds: str, *flags: str) -> int:
    logging.disable(logging.WARNING)
    system = load_system(source, candidates="duplicate" if source.endswith(".m") else None)
    problem = make_problem(system, Mode(name=mode, double_outages=True, skip_radial=True))
    result = Solver(problem, Anneal()).solve(1, Stop(seconds=float(seconds)))
    print(
        f"{result.status}: cost {result.cost}, first found after {result.trace and result.trace[0].seconds} s"
    )
    if (plan := result.plan or result.unverified_plan) is None:
        print(result.reason, result.nearest_miss)
        return 1
    screened(problem, plan)
    print(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    lesser = Plan(plan.added * (np.arange(problem.corridor_count) % 3 > 0))
    return int(
        "--solve-all" in flags and not all(compare_with_solving_all(problem, each) for each in (plan, lesser))
    )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 3 else __doc__)
