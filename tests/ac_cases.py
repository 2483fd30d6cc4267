"""Small AC cases, and PYPOWER as the independent judge of their operating points."""

import numpy as np
from pypower.api import ppoption, runopf, runpf

from tep_runner import load_system
from tep_runner.formats.matpower.case import matrix_text
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def ac_problem(system, mode="static_resched", **options):
    return Problem(
        load_system(system) if isinstance(system, str) else system, Mode(name=mode, network="ac", **options)
    )


def from_tables(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(rows.replace(" / ", "\n") + "\n")
    return load_system(folder)


def two_buses(folder, load_mw=100, load_mvar=0, corridor="0,0.5,1,Inf,10,2", **tables):
    """Bus 1 is held at 1 p.u.; bus 2 may fall to 0.95. `corridor`: r, x, existing, MVA, cost, max_new."""
    usual = {
        "buses": f"bus,load_mw,load_mvar,v_min_pu,v_max_pu / 1,0,0,1,1 / 2,{load_mw},{load_mvar},0.95,1.05",
        "generators": "generator,bus,capacity_mw,cost_per_mwh,min_mvar,max_mvar / g,1,500,10,-500,500",
        "corridors": f"from,to,resistance_pu,reactance_pu,existing,rating_mw,cost,max_new / 1,2,{corridor}",
    }
    return from_tables(folder, **usual | tables)


def from_case(folder, case, **options):
    matrices = (
        f"mpc.{name} = {matrix_text(np.asarray(case[name], float))};"
        for name in ("bus", "gen", "branch", "gencost", "ne_branch")
        if name in case
    )
    path = folder / "case.m"
    path.write_text("\n".join(["mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};", *matrices]))
    return load_system(path, **options)


def random_case(seed, buses=5, candidates=4):
    """A ring with a chord, with taps, shifts, shunts, charging and angle limits, at any usual size."""
    rng = np.random.default_rng(seed)
    size, base_mva = 10.0 ** rng.integers(-2, 3), rng.choice([10, 100, 1000])
    per_unit = base_mva / (100 * size)
    bus, gen = np.zeros((buses, 13)), np.zeros((2, 21))
    bus[:, 0], bus[:, [1, 6, 7, 9, 10, 11, 12]] = np.arange(buses) + 1, (1, 1, 1, 230, 1, 1.06, 0.94)
    bus[:2, 1] = 3, 2
    bus[1:, 2] = rng.uniform(20, 70, buses - 1) * size
    bus[:, 3] = bus[:, 2] * rng.uniform(0, 0.4, buses)
    bus[-1, 4:6] = 2 * size, rng.uniform(-5, 10) * size
    gen[:, [0, 5, 6, 7]] = (1, 1, base_mva, 1), (2, 1, base_mva, 1)
    gen[:, [1, 3, 4, 8]] = np.array([[0.8, 0.8, -0.4, 1.3], [0.2, 0.3, -0.2, 0.4]]) * bus[:, 2].sum()

    def branches(ends):
        rows = np.zeros((len(ends), 13))
        rows[:, :2], rows[:, 3], rows[:, 10] = ends, rng.uniform(0.05, 0.25, len(ends)) * per_unit, 1
        rows[:, 2], rows[:, 4] = (
            rows[:, 3] * rng.uniform(0, 0.3, len(ends)),
            rng.uniform(0, 0.06, len(ends)) / per_unit,
        )
        rows[:, 5:8], rows[:, 11:] = rng.uniform(50, 130, (len(ends), 1)) * size * [1, 1.2, 1], (-12, 12)
        rows[rng.integers(len(ends)), 8:10] = rng.uniform(0.96, 1.04), rng.uniform(-3, 3)
        return rows

    ring = [(at + 1, (at + 1) % buses + 1) for at in range(buses)]
    new = branches([(rng.integers(1, 3), rng.integers(3, buses + 1)) for _ in range(candidates)])
    return {
        "version": "2",
        "baseMVA": float(base_mva),
        "bus": bus,
        "gen": gen,
        "branch": branches([*ring, (2, 4)]),
        "gencost": np.array([[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 30, 0]], dtype=float),
        "ne_branch": np.column_stack([new, rng.integers(5, 30, candidates)]),
    }


def with_circuits(case, circuits):
    """By corridor: the branches, and then the candidates."""
    rows = np.vstack([case["branch"], case["ne_branch"][:, :13]])
    return {name: value for name, value in case.items() if name != "ne_branch"} | {
        "branch": np.repeat(rows, circuits, axis=0)
    }


def pypower_flow(case, checked):
    """From the point's set values alone: each generator's voltage, and its MW but for the first one's."""
    case = case | {"bus": case["bus"].copy(), "gen": case["gen"].copy()}
    at = case["gen"][:, 0].astype(int) - 1
    case["gen"][:, 1], case["gen"][:, 5] = checked.generation_mva.real[at], checked.magnitude_pu[at]
    case["bus"][:, 2:4] *= (1 - checked.point.shed_share)[:, None]
    solved, converged = runpf(case, ppoption(QUIET, PF_TOL=1e-10))
    assert converged
    return solved


def pypower_cost(case):
    solved = runopf(case, ppoption(QUIET, PDIPM_COSTTOL=1e-9))
    assert solved["success"]
    return solved["f"]
