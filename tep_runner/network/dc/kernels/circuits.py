"""From a plan to the circuits that it has in service, as in `Options`."""

from tep_runner.kernels.jit import kernel, small_kernel
from tep_runner.network.dc.kernels.data import Grid, Workspace
from tep_runner.problem.arrays import Ints


@small_kernel
def in_service(grid: Grid, gross: Ints, scratch: Ints) -> Ints:
    """By stage and corridor, from `Options.gross`: that itself if it is the same, or else `scratch`."""
    if grid.only_adds:
        return gross
    _take_out(grid, gross, scratch)
    return scratch


@kernel
def _take_out(grid: Grid, gross: Ints, circuits: Ints) -> None:
    """The two may be one array: a row that replaces loses nothing until the last step."""
    for stage in range(len(gross)):
        given, left, retired = gross[stage], circuits[stage], grid.retired[stage]
        for corridor in range(len(left)):
            left[corridor] = given[corridor] - retired[corridor]
        for option in grid.replacing:
            left[grid.takes_out[option]] -= left[option] * (retired[grid.takes_out[option]] == 0)
        for corridor in range(len(left)):
            left[corridor] = max(left[corridor], 0) * grid.has_circuit[corridor]


@kernel
def set_circuits(work: Workspace, added: Ints) -> None:
    """Fill `memory.circuits` for a plan."""
    circuits = work.memory.circuits
    for stage in range(len(added)):
        before = circuits[stage - 1] if stage > 0 else work.grid.existing
        for corridor in range(len(before)):
            circuits[stage, corridor] = before[corridor] + added[stage, corridor]
    in_service(work.grid, circuits, circuits)
