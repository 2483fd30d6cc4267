"""Scenarios drawn around a system's load and generation. They become its profiles."""

from dataclasses import replace

import numpy as np

from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.profiles import STEADY, Profiles
from tep_runner.problem.system import System

MAX_FACTORS = 7_000_000
_DIGITS = 4  # so that the run's profiles.csv holds the draws exactly, and stays small


def drawn(system: System, count: int, load_spread: float, generation_spread: float, seed: int) -> System:
    """Each load and each generator gets its own factor, drawn evenly from 1 - spread to 1 + spread.

    Where there are profiles, each draw starts from a random hour of them.
    """
    if system.storage:
        raise InputError(
            f"system.draws cannot go with the storage of {system.name}: draws are no hours in a row"
        )
    if generation_spread and not system.has_capacity:
        raise InputError(f"system.generation_spread varies capacity_mw, which {system.name} does not have")
    rng, system = np.random.default_rng(seed), system.itemised() if generation_spread else system
    units = system.generators
    loads = [
        [
            (f"load {bus}", int(profile)) if mw else None
            for bus, mw, profile in zip(system.buses, period.load_mw, period.profiles, strict=True)
        ]
        for period in system.periods
    ]
    outputs = [
        (f"generator {name} ({system.buses[bus]})", int(profile))
        for name, bus, profile in (zip(units.name, units.bus, units.profile, strict=True) if units else ())
    ]
    ratings = [("rating", each) if each != NO_PROFILE else None for each in system.corridors.profile.tolist()]
    spreads = {key: load_spread for keys in loads for key in keys if key}
    spreads |= dict.fromkeys(outputs, generation_spread) | dict.fromkeys(filter(None, ratings), 0.0)
    if count * len(spreads) > MAX_FACTORS:
        raise InputError(
            f"system.draws={count}: with {len(spreads):,} loads and generators, that is past the limit of "
            f"{MAX_FACTORS:,} factors"
        )
    given = system.profiles or STEADY
    rows = rng.choice(len(given), count, p=given.duration / given.duration.sum())
    usual = given.factors(rows, np.array([profile for _, profile in spreads], dtype=np.int64))
    factor = (usual * (1 + rng.uniform(-1, 1, usual.shape) * list(spreads.values()))).round(_DIGITS)
    column = {key: at for at, key in enumerate(spreads)}

    def columns(keys: list[tuple[str, int] | None] | list[tuple[str, int]]) -> Ints:
        return np.array([column[key] if key else NO_PROFILE for key in keys], dtype=np.int64)

    profiles = Profiles(
        hour=tuple(f"draw {at + 1}" for at in range(count)),
        name=tuple(name + (f" {given.name[of]}" if of != NO_PROFILE else "") for name, of in spreads),
        factor=factor,
        duration=np.full(count, given.duration.sum() / count),
        follows_load=np.ones(count, dtype=bool),  # or else every draw with more load would fail
        only_drawn=tuple(at for at, (_, of) in enumerate(spreads) if of == NO_PROFILE),
    )
    periods = zip(system.periods, map(columns, loads), strict=True)
    return replace(
        system,
        periods=tuple(replace(period, profile=profile) for period, profile in periods),
        generators=units and replace(units, profile=columns(outputs)),
        corridors=replace(system.corridors, profile=columns(ratings)),
        profiles=profiles,
    )
