"""Running an algorithm in this process, with its defaults."""

from tep_runner.planning.presets import algorithm_names, named_algorithm
from tep_runner.planning.solve import Solver
from tep_runner.search.budget import Stop

ALGORITHMS = algorithm_names()
SOLVERS = ("highs", "scip")


def algorithm(name, **parameters):
    return named_algorithm(name, parameters)


def solve(problem, name, seed=1, parameters=None, start=None, **stop):
    return Solver(problem, algorithm(name, **(parameters or {}))).solve(seed, Stop(**stop), start=start)
