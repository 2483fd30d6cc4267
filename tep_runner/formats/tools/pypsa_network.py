"""A PyPSA network at its snapshot of highest load, through PyPSA."""

from pathlib import Path
from typing import Any

import numpy as np

from tep_runner.formats.matpower.case import BRANCH, Case, Matrix
from tep_runner.formats.text import MAX_FILE_BYTES
from tep_runner.formats.tools.converters import converter, matrix_of, stacked
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import BASE_MVA

_MOST_BYTES = 10 * MAX_FILE_BYTES  # a year of snapshots is large, though only one is read
_MOST_COPIES = 3
_NOT_READ = {
    "storage_units": "storage units",
    "stores": "stores",
    "shunt_impedances": "shunts",
}


def is_pypsa_folder(path: Path) -> bool:
    marker = path / "network.csv"
    return marker.is_file() and marker.stat().st_size < 10_000 and b"pypsa_version" in marker.read_bytes()


def read_pypsa_network(path: Path) -> Case:
    if sum(each.stat().st_size for each in (path.iterdir() if path.is_dir() else [path])) > _MOST_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MOST_BYTES // 10**6} MB")
    with converter(path, "pypsa", "pypsa", "a PyPSA network") as pypsa:
        with pypsa.option_context("general.allow_network_requests", False):  # it would look for updates
            network = pypsa.Network(path.resolve())
        network.calculate_dependent_values()
        return _case(network)


def _case(network: Any) -> Case:
    number = {name: at for at, name in enumerate(network.buses.index, 1)}
    loads, units = network.loads, network.generators
    demand_mw = network.get_switchable_as_dense("Load", "p_set") * -loads.sign * loads.active
    peak = demand_mw.sum(axis=1).idxmax()

    def at_peak(component: str, attribute: str) -> Any:
        return network.get_switchable_as_dense(component, attribute).loc[peak]

    # A link may also stand for a converter between carriers, or feed more buses.
    is_electric = network.buses.carrier.isin(("AC", "DC"))
    further = network.links.filter(regex=r"^bus([2-9]|\d\d+)$").fillna("").ne("").any(axis=1)
    links = network.links[
        network.links.bus0.map(is_electric) & network.links.bus1.map(is_electric) & ~further
    ]
    slack = units.bus[units.control == "Slack"]
    branches, candidates = zip(
        *(_branches(network, kind, number, at_peak(kind, "s_max_pu")) for kind in ("Line", "Transformer")),
        strict=True,
    )
    matrices = {
        "baseMVA": Matrix(np.array([[BASE_MVA]])),
        "bus": matrix_of(
            "bus",
            list(number),
            bus_i=list(number.values()),
            type=np.where(network.buses.index.isin(slack if len(slack) else units.bus[:1]), 3, 2),
            pd=demand_mw.loc[peak].groupby(loads.bus).sum().reindex(list(number), fill_value=0.0),
        ),
        "gen": matrix_of(
            "gen",
            list(units.index),
            bus=units.bus.map(number),
            pg=at_peak("Generator", "p_set").fillna(0.0) * units.sign,
            pmax=units.p_nom * at_peak("Generator", "p_max_pu") * units.sign,
            pmin=units.p_nom * at_peak("Generator", "p_min_pu"),
            status=units.active,
        ),
        "gencost": _costs(at_peak("Generator", "marginal_cost"), units.marginal_cost_quadratic),
        "dcline": matrix_of(
            "dcline",
            list(links.index),
            f_bus=links.bus0.map(number),
            t_bus=links.bus1.map(number),
            br_status=links.active,
            pmin=links.p_nom * at_peak("Link", "p_min_pu")[links.index],
            pmax=links.p_nom * at_peak("Link", "p_max_pu")[links.index],
            loss1=1 - links.efficiency,
        ),
        "branch": stacked(list(branches)),
        "ne_branch": stacked(list(candidates)),
    }
    counted = {
        **{words: len(getattr(network, name)) for name, words in _NOT_READ.items()},
        "links that are no DC lines": len(network.links) - len(links),
        "extendable links (taken at p_nom)": links.p_nom_extendable.sum(),
        "extendable generators (taken at p_nom)": units.p_nom_extendable.sum(),
        f"snapshots other than that of the highest load, {peak}": len(network.snapshots) - 1,
    }
    counted["branches with an s_nom of 0 (taken as unlimited)"] = (
        matrices["branch"].values[:, BRANCH.index("rate_a")] == 0
    ).sum()
    return Case(
        matrices,
        bus_names=list(map(str, number)),
        unmodelled=[f"{count} {what}" for what, count in counted.items() if count],
    )


def _costs(linear: Any, quadratic: Any) -> Matrix:
    return Matrix(
        np.array([[2, 0, 0, 3, square, price, 0] for square, price in zip(quadratic, linear, strict=True)])
    )


def _branches(network: Any, kind: str, number: dict[str, int], loading: Any) -> tuple[Matrix, Matrix]:
    """An extendable branch may be built again, up to `s_nom_max`, at its `capital_cost` for each MVA."""
    table = network.components[kind].static
    rating_mw = (table.s_nom * loading).to_numpy()
    columns = {
        "f_bus": table.bus0.map(number).to_numpy(),
        "t_bus": table.bus1.map(number).to_numpy(),
        "br_x": table.x_pu_eff.to_numpy() * BASE_MVA,
        "rate_a": rating_mw,
        "rate_b": rating_mw,
        "shift": table.phase_shift.to_numpy() if kind == "Transformer" else np.zeros(len(table)),
        "br_status": table.active.to_numpy(),
    }
    room = (table.s_nom_max / table.s_nom.where(table.s_nom > 0) - 1).fillna(0.0).clip(0, _MOST_COPIES)
    copies = np.repeat(np.arange(len(table)), (room * table.s_nom_extendable).astype(int))
    cost = (table.capital_cost * table.s_nom).to_numpy()[copies]
    offers = {name: values[copies] for name, values in columns.items()}
    return matrix_of("branch", list(table.index), **columns), matrix_of(
        "ne_branch", list(table.index[copies]), construction_cost=cost, **offers
    )
