"""A year's energy, from what each unit of the fleet gives."""

from typing import Any, NamedTuple

from tep_runner.problem.arrays import Floats
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant

_DIGITS = 9


class Energy(NamedTuple):
    generated_mwh: float  # by generators, and so without what stores discharge
    curtailed_mwh: float  # the unused capacity of generators that have a profile
    unserved_mwh: float  # at `mode.value_of_lost_load`
    co2_t: float


def energy_figures(energy: Energy | None) -> dict[str, Any]:
    """As result.json and the API give them."""
    return {name: energy and getattr(energy, name) for name in ("unserved_mwh", "curtailed_mwh", "co2_t")}


def has_energy_figures(problem: Problem) -> bool:
    """Whether they say more than the cost does, and so are worth showing unasked."""
    fleet = problem.fleet
    return problem.has_plants or not fleet.is_generator.all() or bool(fleet.co2_t_per_mwh.any())


def year_energy(problem: Problem, stage: int, output_mwh: Floats) -> Energy:
    """For a problem that is equipped for the plan. `output_mwh` is by unit, over a year of the stage."""
    fleet, hours = problem.fleet, problem.timetable.hours * (problem.stage_of == stage)
    available_mwh = 0.0
    for run in problem.timetable.runs(len(fleet)) if fleet.is_curtailable.any() else ():
        available_mwh += hours[run] @ fleet.capacity_mw(run)[:, fleet.is_curtailable].sum(axis=1)
    amounts = (
        output_mwh[fleet.is_generator].sum(),
        available_mwh - output_mwh[fleet.is_curtailable].sum(),
        output_mwh[fleet.lost_load].sum(),
        output_mwh @ fleet.co2_t_per_mwh,
    )
    noise_mwh = problem.noise_mw * hours.sum()
    return Energy(
        *(significant(each, _DIGITS) if abs(each) > noise_mwh else 0.0 for each in map(float, amounts))
    )
