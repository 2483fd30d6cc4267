"""`system.all_snapshots`: a network's time series as profiles, and its storage units."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import OUT_OF_SERVICE, Ledger, Record
from tep_runner.problem.arrays import Floats
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.profiles import Profiles
from tep_runner.problem.storage import MAX_STORES, Storage
from tep_runner.problem.system import MAX_HOURS

# By component: what a profile multiplies.
_SCALED = {
    "Generator": ["p_max_pu"],
    "Line": ["s_max_pu"],
    "Transformer": ["s_max_pu"],
    "Link": ["p_max_pu", "p_min_pu"],
    "Process": ["p_max_pu", "p_min_pu"],
}


class Hours:
    """The snapshots of one investment period. Series that are alike share a profile."""

    def __init__(self, network: Any, snapshots: Any, ledger: Ledger) -> None:
        if len(snapshots) > MAX_HOURS:
            raise InputError(
                f"{ledger.place}: {len(snapshots):,} snapshots are past the limit of {MAX_HOURS:,}"
            )
        self._network, self._snapshots, self._ledger = network, snapshots, ledger
        self._factors: dict[bytes, tuple[int, str, Floats]] = {}

    def add_profiles(self, component: Any, table: Any, inputs: Iterable[str]) -> None:
        """Give the table a column `profile`, and the values at a factor of 1. Other changes are named."""
        kind, scaled = component.list_name.replace("_", " "), _SCALED.get(component.name, [])
        series = {each: component.dynamic[each].loc[self._snapshots] for each in inputs}
        changing = {each: _changing(frame) for each, frame in series.items()}
        profiles, read = dict.fromkeys(table.index, NO_PROFILE), set()
        if names := list(dict.fromkeys(name for each in scaled for name in changing.get(each, ()))):
            dense = self._network.get_switchable_as_dense
            shares = np.array(
                [dense(component.name, each, self._snapshots)[names].T for each in scaled], float
            )
            widest = table.loc[names, scaled].to_numpy(float, copy=True)
            signs = table.sign[names].tolist() if "sign" in table else [1] * len(names)
            for at, name in enumerate(names):
                if found := _as_factors(shares[:, at], signs[at]):
                    widest[at] = found[0]
                    profiles[name] = self._profile(f"{component.name} {name}", found[1])
                    read.add(name)
            table.loc[names, scaled] = widest
        table["profile"] = list(profiles.values())
        for each in changing.keys() - {"p_set"} if component.name == "Load" else changing:
            left = (quoted(str(name)) for name in changing[each] if not (each in scaled and name in read))
            self._ledger.note(f"changes in the {each} of {kind}, which is taken at the highest load", left)

    def bus_loads(self) -> dict[str, tuple[float, int]]:
        """The largest load of each bus that has any, with its profile."""
        loads = self._network.loads
        by_load = (
            self._network.get_switchable_as_dense("Load", "p_set", self._snapshots)
            * -loads.sign
            * loads.active
        )
        found = {}
        for bus, series in by_load.T.groupby(loads.bus).sum().iterrows():
            mw = series.to_numpy(float)
            if not np.isfinite(mw).all():
                self._ledger.faults.add(
                    f"{self._ledger.place}, loads at bus {quoted(str(bus))}", "p_set is not finite"
                )
            elif most_mw := float(mw[np.abs(mw).argmax()]):
                found[str(bus)] = most_mw, self._profile(f"Load at {bus}", mw / most_mw)
        return found

    def profiles(self, labels: list[str]) -> Profiles:
        duration = self._network.snapshot_weightings.objective.loc[self._snapshots].to_numpy(float)
        if not ((duration >= 0).all() and 0 < duration.sum() < np.inf):
            raise InputError(
                f"{self._ledger.place}: its snapshots' objective weights are negative, blank or all 0"
            )
        factors = [each for _, _, each in self._factors.values()]
        names = tuple(name for _, name, _ in self._factors.values())
        factor = np.array(factors).reshape(len(names), len(labels)).T.copy()
        return Profiles(tuple(labels), names, factor, duration, np.ones(len(labels), dtype=bool))

    def storage(self, records: list[Record], buses: dict[str, int], row_hours: float) -> Storage | None:
        rows = [each for record in records if (each := _store(record, buses))]
        if len(rows) > MAX_STORES:
            raise InputError(
                f"{self._ledger.place}: {len(rows):,} storage units are past the limit of {MAX_STORES:,}"
            )
        weights = self._network.snapshot_weightings.stores.loc[self._snapshots]
        if rows and not np.allclose(weights, row_hours):
            what = f"the snapshots' weights for stores, for which each lasts system.row_hours={row_hours:g}"
            self._ledger.note(what, (f"{each:g} h" for each in weights.unique()))
        if not rows:
            return None
        name, *numbers = zip(*rows, strict=True)
        bus, power_mw, energy_mwh, efficiency, cost_per_mwh = map(np.array, numbers)
        return Storage(name, bus, power_mw, energy_mwh, efficiency, cost_per_mwh, ("",) * len(rows), 0 * bus)

    def _profile(self, name: str, factor: Floats) -> int:
        # The first is kept even if it is steady, as a run's tables have hours only if a row names a profile.
        if self._factors and (factor == 1).all():
            return NO_PROFILE
        return self._factors.setdefault(factor.tobytes(), (len(self._factors), name, factor))[0]


def _changing(series: Any) -> Any:
    """The columns that are not the same in all snapshots. One that is blank in only some is among them."""
    return series.columns[(series.max() > series.min()) | (series.isna().any() & series.notna().any())]


def _as_factors(shares: Floats, sign: float) -> tuple[Floats, Floats] | None:
    """For one or two limits by snapshot: their values where they are widest, and the one factor of both."""
    widest = shares[:, np.abs(shares).sum(axis=0).argmax()]
    if sign <= 0 or not (np.isfinite(shares).all() and widest.any()):
        return None
    factor = np.abs(shares).sum(axis=0) / np.abs(widest).sum()
    return (widest, factor) if np.allclose(np.outer(widest, factor), shares, rtol=1e-9, atol=0) else None


def _store(record: Record, buses: dict[str, int]) -> tuple[str, int, float, float, float, float] | None:
    """PyPSA's energy is before the loss on discharging, and ours after it."""
    size_mw, share = record.number("p_nom"), record.number("p_max_pu")
    if record.value("p_nom_extendable"):
        size_mw = min(max(size_mw, record.number("p_nom_min")), record.number("p_nom_max"))
        record.note(f"the expansion of {record.kind}, which stay at p_nom or p_nom_min")
    charging, discharging = record.number("efficiency_store"), record.number("efficiency_dispatch")
    energy_mwh, cost_per_mwh = (
        size_mw * record.number("max_hours") * discharging,
        record.number("marginal_cost"),
    )
    reasons = {
        OUT_OF_SERVICE: not record.value("active"),
        "of other carriers than electricity": record.value("bus") not in buses,
        "without power or energy": not (0 < size_mw * share < np.inf and 0 < energy_mwh < np.inf),
        "that cannot charge": charging <= 0 or record.number("p_min_pu") >= 0,
        "that gain by a round trip": charging * discharging > 1 or cost_per_mwh < 0,
        "with a sign other than 1": record.number("sign") != 1,
    }
    if why := next((why for why, applies in reasons.items() if applies), None):
        record.leave_out(why)
        return None
    record.use()
    for field in ("build_year", "lifetime"):  # they are in `active`
        record.value(field)
    if record.number("p_min_pu") != -share:
        record.note(f"the p_min_pu of {record.kind}, which charge as fast as they discharge")
    if not record.value("cyclic_state_of_charge"):
        record.note(
            f"the first charge of {record.kind} that are not cyclic, which here end each cycle as they began"
        )
    return (
        record.value("name"),
        buses[record.value("bus")],
        size_mw * share,
        energy_mwh,
        charging * discharging,
        cost_per_mwh,
    )
