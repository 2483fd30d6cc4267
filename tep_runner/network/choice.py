"""The one place where `mode.network` chooses a model."""

from tep_runner.network.ac.model import AcModel
from tep_runner.network.dc.model import DcModel
from tep_runner.network.model import NetworkModel
from tep_runner.problem.problem import Problem

MODELS: dict[str, type[NetworkModel]] = {"dc": DcModel, "ac": AcModel}


def network_model(problem: Problem) -> NetworkModel:
    return MODELS[problem.mode.network](problem)
