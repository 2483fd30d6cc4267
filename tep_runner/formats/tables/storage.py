"""The storage table."""

from collections.abc import Mapping

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.corridors import bus_numbers
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.errors import InputError
from tep_runner.problem.storage import MAX_STORES, Storage

STORAGE_COLUMNS = ("bus", "power_mw", "energy_mwh")
_LIKELY_HOURS = 0.05, 10_000  # at full power; outside these, a unit is likely wrong


def read_storage(table: Table, index: Mapping[str, int], calendar: Calendar, stage_count: int) -> Storage:
    if len(table) > MAX_STORES:
        raise InputError(f"{table.place}: {len(table):,} stores are past the limit of {MAX_STORES:,}")
    names = table.labels("storage", required=False)
    stores = Storage(
        name=tuple(name or f"store in row {table.row_number(row)}" for row, name in enumerate(names)),
        bus=bus_numbers(table, "bus", index),
        power_mw=table.numbers("power_mw"),
        energy_mwh=table.numbers("energy_mwh"),
        efficiency=table.numbers("efficiency", empty=1),
        cost_per_mwh=table.numbers("cost_per_mwh", empty=0),
        project=tuple(table.labels("project", required=False)),
        stage=calendar.stages(table, "stage", empty=0),
    )
    for column in ("power_mw", "energy_mwh", "efficiency"):
        table.refuse(getattr(stores, column) <= 0, column, "is not above 0")
    table.refuse(stores.efficiency > 1, "efficiency", "is above 1; for 85% write 0.85 or 85%")
    table.refuse(
        stores.cost_per_mwh < 0, "cost_per_mwh", "is negative, which would pay a store to waste energy"
    )
    table.refuse(stores.stage > stage_count, "stage", "is after the last stage")
    is_odd = [
        (stores.energy_mwh < _LIKELY_HOURS[0] * stores.power_mw),
        stores.energy_mwh > _LIKELY_HOURS[1] * stores.power_mw,
    ]
    table.warn(
        (is_odd[0] | is_odd[1]) & (stores.power_mw > 0), "energy_mwh", "is far from the power; is it in MWh?"
    )
    stages_of: dict[tuple[str, int], dict[int, int]] = {}  # with their rows
    for row, (name, bus, stage) in enumerate(
        zip(stores.name, stores.bus.tolist(), stores.stage.tolist(), strict=True)
    ):
        earlier = stages_of.setdefault((name, bus), {})
        if clashes := [
            other for its_stage, other in earlier.items() if its_stage == stage or not its_stage * stage
        ]:
            table.fault(row, "storage", f"{quoted(name)} repeats row {table.row_number(clashes[0])}")
        earlier[stage] = row
    return stores
