"""Storage, side by side with PyPSA. Both use HiGHS on one thread.

python scripts/bench_storage.py dispatch scigrid-de.nc
python scripts/bench_storage.py plan rts_no_coal 24 120

`dispatch` prices a PyPSA network as it stands, from opening the file on.
`plan` takes a folder of tables. PyPSA chooses continuous sizes on so many evenly spread days, and those are
rounded to whole circuits and projects. `anneal` gets so many seconds. Both plans are verified over the year.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import pypsa

from tep_runner import load_system, solve
from tep_runner.evaluation.verification import verify
from tep_runner.planning.posing import make_problem
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import BASE_MVA

MODE, RULES = "static_resched", {"objective": "total", "value_of_lost_load": 5000, "carbon_price": 50}
SOLVER_OPTIONS = {"threads": 1, "output_flag": False}


def dispatch(path: str) -> int:
    def theirs() -> float:
        network = pypsa.Network(path)
        network.storage_units["cyclic_state_of_charge"] = True  # as all of ours are
        network.optimize(solver_options=SOLVER_OPTIONS, progress=False)
        return float(network.objective or 0)

    def ours() -> float:
        problem = make_problem(
            load_system(path, all_snapshots=True, cost_unit=1), Mode(name=MODE, objective="total")
        )
        return verify(problem, problem.empty_plan()).cost

    costs, seconds = {}, {theirs: list[float](), ours: list[float]()}
    for price in (theirs, ours) * 3:
        started = time.perf_counter()
        costs[price] = price()
        seconds[price].append(time.perf_counter() - started)
    for name, price in (("PyPSA", theirs), ("tep-runner", ours)):
        print(f"{name:10} {costs[price]:.3f} in {np.median(seconds[price]):.1f} s")
    print(f"They differ by {abs(costs[ours] / costs[theirs] - 1):.1e}")
    return int(abs(costs[ours] / costs[theirs] - 1) > 1e-5)


def sampled_network(problem: Problem, day_count: int) -> pypsa.Network:
    """The days follow each other, and the stores are cyclic over them all."""
    system, fleet, rows = problem.system, problem.fleet.as_built, problem.system.corridors
    days = problem.timetable.cycles(0)
    hours = np.concatenate([days[int((at + 0.5) * len(days) / day_count)] for at in range(day_count)])
    network, buses = pypsa.Network(snapshots=hours), list(system.buses)
    assert system.storage is not None
    network.snapshot_weightings["objective"] = problem.weight.sum() / len(hours)
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(problem.timetable.load_mw(hours), hours, buses))
    for k in np.flatnonzero(rows.existing).tolist():
        least_mw, most_mw = rows.rating_mw[k] * (rows.existing[k] + np.array([0, rows.max_new[k]]))
        ends = {"bus0": buses[rows.from_bus[k]], "bus1": buses[rows.to_bus[k]]}
        sizes = {"s_nom_extendable": True, "s_nom_min": least_mw, "s_nom_max": most_mw}
        reactance = rows.reactance_pu[k] / rows.existing[k] / BASE_MVA
        network.add(
            "Line", str(k), **ends, **sizes, x=reactance, capital_cost=rows.cost[k] / rows.rating_mw[k]
        )
    room_mw = fleet.ranges(hours).intact_mw
    for unit, (project, price) in enumerate(zip(fleet.project, fleet.offers.cost_per_mwh, strict=True)):
        given = {
            "bus": buses[fleet.bus[unit]],
            "marginal_cost": price,
            "p_nom": room_mw[:, unit].max() or 1.0,
        }
        if project >= 0:
            given |= {"p_nom_extendable": True, "p_nom_max": given["p_nom"]}
            given["capital_cost"] = rows.cost[project] / given["p_nom"]
        if unit in fleet.stores:
            store = unit - fleet.stores[0]
            given["max_hours"] = system.storage.energy_mwh[store] / given["p_nom"]
            given |= {"efficiency_store": system.storage.efficiency[store], "cyclic_state_of_charge": True}
            network.add("StorageUnit", f"unit {unit}", **given)
        else:
            network.add("Generator", f"unit {unit}", **given, p_max_pu=room_mw[:, unit] / given["p_nom"])
    return network


def rounded_plan(problem: Problem, network: pypsa.Network) -> Plan:
    rows, added = problem.system.corridors, np.zeros(problem.corridor_count)
    lines = network.lines.index.astype(int)
    added[lines] = network.lines.s_nom_opt / rows.rating_mw[lines] - rows.existing[lines]
    for name, unit in (
        pd.concat([network.generators, network.storage_units]).query("p_nom_extendable").iterrows()
    ):
        added[problem.fleet.project[int(name.split()[1])]] = unit.p_nom_opt / unit.p_nom_max
    return Plan(added.round())


def plan(path: str, day_count: str, seconds: str) -> int:
    system = load_system(path, cost_unit=1e6, years=15)
    problem = make_problem(system, Mode(name=MODE, **RULES))
    network, started = sampled_network(problem, int(day_count)), time.perf_counter()
    network.optimize(solver_options=SOLVER_OPTIONS, progress=False)
    took = time.perf_counter() - started
    print(f"Nothing built: {verify(problem, problem.empty_plan()).cost:.2f}")
    theirs = verify(problem, rounded_plan(problem, network)).cost
    print(f"PyPSA on {day_count} days, rounded: {theirs:.2f}, after {took:.0f} s")
    ours = solve(system, MODE, mode_options=RULES, stop={"seconds": float(seconds)}).cost or np.inf
    print(f"anneal: {ours:.2f}, after {seconds} s")
    return int(ours > theirs)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    pypsa.options.general.allow_network_requests = False
    commands: dict[str, Callable[..., int]] = {"dispatch": dispatch, "plan": plan}
    sys.exit(commands[sys.argv[1]](*sys.argv[2:]) if sys.argv[1:] and sys.argv[1] in commands else __doc__)
