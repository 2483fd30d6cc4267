"""The voltages, flows and reactive outputs that stand in a failing state's way."""

import numpy as np

from tep_runner.network.ac.solver import Operated
from tep_runner.problem.arrays import Bools, Floats
from tep_runner.problem.errors import first_few
from tep_runner.problem.scales import amount_text

_AT_THE_LIMIT = 1e-5  # the solver keeps its distance from a limit that has no price
_PRICED = 1e-2  # in the program's cost


def what_is_unserved(operated: Operated) -> str:
    """As in `sheds 90.342 MW at buses 6, 10`."""
    checked = operated.checked
    spilled_mw = checked.shed_mw * (checked.conditions.load_mw < checked.conditions.least_mw)
    amounts = (
        ("sheds", checked.shed_mw - spilled_mw, "MW"),
        ("cuts back", spilled_mw, "MW that must run"),
        ("lacks", checked.lacking_mvar, "MVAr"),
        ("has", -checked.lacking_mvar, "MVAr too many"),
    )
    parts = []
    for verb, by_bus, unit in amounts:
        if (total := by_bus.clip(min=0).sum()) > checked.problem.tolerance_mw / len(amounts):
            buses = _buses(operated, by_bus > 0.01 * by_bus.max(), by_bus)
            parts.append(f"{verb} {amount_text(total)} {unit} at {buses}")
    return " and ".join(parts) or "needs more than its fixed dispatch"


def what_limits(operated: Operated) -> str:
    checked = operated.checked
    given, magnitude_pu, output_mvar = checked.conditions, checked.magnitude_pu, checked.generation_mva.imag
    if (
        not checked.is_live.any()
        and given.circuits.any()
        and (given.room_mw > 0).any()
        and not operated.price.any()
    ):
        return "no voltages were found that keep all limits"
    most_mvar = given.max_mvar + given.shunt_limit_mvar
    near_mvar = 100 * _AT_THE_LIMIT * checked.problem.unit_mw
    has_range = (most_mvar > given.min_mvar) & (np.abs(operated.price.imag) > _PRICED)
    is_low = magnitude_pu < given.buses.v_min_pu + _AT_THE_LIMIT
    is_high = magnitude_pu > given.buses.v_max_pu - _AT_THE_LIMIT
    at_buses = {
        "voltage at its minimum": is_low & ~is_high,
        "voltage at its maximum": is_high,
        "reactive output at its limit": has_range
        & ((output_mvar > most_mvar - near_mvar) | (output_mvar < given.min_mvar + near_mvar)),
    }
    parts = _corridors(operated) + [
        f"{limit} at {_buses(operated, is_at & checked.is_live, np.abs(operated.price))}"
        for limit, is_at in at_buses.items()
        if (is_at & checked.is_live).any()
    ]
    if (
        is_dark := ~checked.is_live & ((given.load_mw != 0) | (given.room_mw + np.abs(given.least_mw) > 0))
    ).any():
        parts.append(
            f"no circuit joins {_buses(operated, is_dark, np.abs(given.load_mw))} to both load and generation"
        )
    if (
        checked.generation_mva.real.sum()
        > (given.least_mw + given.room_mw + given.loss_room_mw).sum() - near_mvar
    ):
        parts.append("there is too little generation for the load and the losses")
    return "; ".join(parts) or "no limit is reached: it has no source of MVAr, or is at the most it can carry"


def _corridors(operated: Operated) -> list[str]:
    """The dearest first, and only one of those that are alike."""
    checked, name = operated.checked, operated.checked.problem.system.corridor_label
    order = np.argsort(-operated.limit_price, kind="stable")
    is_full = checked.loading > 1 - _AT_THE_LIMIT
    is_bound = checked.is_energised & ~is_full & (operated.limit_price > _PRICED)
    full = (
        f"{name(k)} ({checked.conditions.rating_mva[k]:g} MVA each)" for k in order[is_full[order]].tolist()
    )
    bound = (f"{name(k)} ({checked.angle_deg[k]:.1f} degrees)" for k in order[is_bound[order]].tolist())
    kinds = {"full corridors": list(dict.fromkeys(full)), "at their angle limit": list(dict.fromkeys(bound))}
    return [f"{kind}: {first_few(names)}" for kind, names in kinds.items() if names]


def _buses(operated: Operated, chosen: Bools, size: Floats) -> str:
    order = np.argsort(-size, kind="stable")
    return operated.checked.problem.system.bus_list(order[chosen[order]])
