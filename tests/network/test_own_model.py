"""A third network model, written here against the protocol alone."""

from math import inf

import networkx as nx
import numpy as np
import pytest
from networks import bundled
from solving import solve

from tep_runner.network.analysis import Analysis, Failure
from tep_runner.network.choice import MODELS
from tep_runner.network.model import NetworkModel
from tep_runner.network.verifier import Verifier
from tep_runner.problem.contingencies import State
from tep_runner.problem.errors import InputError
from tep_runner.problem.problem import Problem


def least_cut(problem, plan, state):
    """The MW shed if flows need only keep to their ratings, and which corridors are in the bottleneck."""
    graph, (load_mw, generation_mw) = nx.DiGraph(), problem.injections.of(state)
    capacity_mw = problem.circuits_in(plan, state) * problem.limits(state).rating_mw
    for bus in range(problem.bus_count):
        graph.add_edge("supply", bus, capacity=generation_mw[bus])
        graph.add_edge(bus, "demand", capacity=load_mw[bus])
    for start, end, mw in zip(problem.from_bus, problem.to_bus, capacity_mw, strict=True):
        graph.add_edges_from([(start, end), (end, start)], capacity=mw)
    served_mw, (supplied, _) = nx.minimum_cut(graph, "supply", "demand")
    is_supplied = np.array([bus in supplied for bus in range(problem.bus_count)])
    return load_mw.sum() - served_mw, is_supplied[problem.from_bus] != is_supplied[problem.to_bus]


class TransportationAnalysis(Analysis):
    def failure(self, plan, state, cutoff_mw=inf):
        shed_mw, is_cut = least_cut(self.problem, plan, state)
        more_mw = is_cut * self.problem.limits(state).rating_mw
        return Failure(state, shed_mw, np.array([more_mw, -more_mw])) if shed_mw > 0 else None


class TransportationVerifier(Verifier):
    def shedding_mw(self, period, contingencies):
        return np.array(
            [least_cut(self.problem, self.plan, State(period, each))[0] for each in contingencies]
        )


class TransportationModel(NetworkModel):
    def analysis(self, effort, measure="overload", by_lp=False):
        return TransportationAnalysis(self.problem, effort)

    def verifier(self, plan, poll=None):
        return TransportationVerifier(self.problem, plan)


@pytest.fixture
def transported(monkeypatch):
    monkeypatch.setitem(MODELS, "transportation", TransportationModel)
    return lambda dc: Problem(dc.system, dc.mode.model_copy(update={"network": "transportation"}))


@pytest.mark.parametrize("algo", ["anneal", "hybrid"])
@pytest.mark.parametrize(
    ("system", "mode", "dc_optimum"), [("garver6", "static_sc", 298), ("ieee24", "static_resched", 152)]
)
def test_it_is_searched_to_the_optimum_of_its_milp(transported, system, mode, dc_optimum, algo):
    dc = bundled(system, mode)
    optimum = dc.cost(solve(dc, "milp", parameters={"model": "transportation", "start_lps": 0}).relaxed_plan)
    assert optimum < dc_optimum, "or a search in DC would pass this test too"
    result = solve(transported(dc), algo, lps=5_000, target=optimum)
    assert (result.status, result.cost) == ("feasible", optimum)


def test_what_it_does_not_offer_is_refused(transported):
    with pytest.raises(InputError, match=r"milp cannot go with mode\.network=transportation"):
        solve(transported(bundled("garver6", "static")), "milp")
