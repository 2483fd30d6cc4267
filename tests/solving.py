"""Running an algorithm in this process, with its defaults."""

from hydra.utils import get_class
from omegaconf import OmegaConf

from tep_runner.algorithms.stop import Stop
from tep_runner.planning.solve import Solver
from tep_runner.resources import CONF_DIR

ALGORITHMS = sorted(path.stem for path in (CONF_DIR / "algo").glob("*.yaml"))
SOLVERS = ("highs", "scip")


def algorithm(name, **parameters):
    return get_class(OmegaConf.load(CONF_DIR / "algo" / f"{name}.yaml")._target_)(**parameters)


def solve(problem, name, seed=1, parameters=None, start=None, **stop):
    return Solver(problem, algorithm(name, **(parameters or {}))).solve(seed, Stop(**stop), start=start)
