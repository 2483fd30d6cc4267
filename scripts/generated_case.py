"""An invented MATPOWER case of any size, for tests and benchmarks."""

from pathlib import Path

import numpy as np


def generated_case(buses: int, folder: Path) -> str:
    """Buses at random places, joined to their nearest, rated a little above one dispatch's flows."""
    rng = np.random.default_rng(buses)
    places = rng.random((buses, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    pairs = {(int(distance[bus, :bus].argmin()), bus) for bus in range(1, buses)}
    second_nearest = [int(np.argsort(row)[2]) for row in distance]
    pairs |= {(min(pair), max(pair)) for pair in enumerate(second_nearest)}
    start, end = np.array(sorted(pairs)).T
    reactance, load = 0.005 + distance[start, end] / 2, rng.uniform(0, 80, buses) * (rng.random(buses) < 0.6)
    share = rng.lognormal(0, 1, buses) * (rng.random(buses) < 0.2)
    output = share / share.sum() * load.sum()
    incidence = np.eye(buses)[start] - np.eye(buses)[end]
    angle = np.linalg.lstsq(incidence.T / reactance @ incidence, output - load)[0]
    rating = 30 + np.abs(incidence @ angle / reactance) * rng.uniform(1, 1.6, len(start))
    matrices: dict[str, list[tuple[float, ...]]] = {
        "bus": [(bus + 1, 1, load[bus], 0, 0) for bus in range(buses)],
        "gen": [(bus + 1, mw, 0, 0, 0, 1, 100, 1, 1.5 * mw, 0) for bus, mw in enumerate(output) if mw],
        "branch": [
            (one + 1, other + 1, 0, x, 0, mw, mw, mw, 0, 0, 1)
            for one, other, x, mw in zip(start, end, reactance, rating, strict=True)
        ],
    }
    path, text = folder / f"generated{buses}.m", "mpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        text += f"mpc.{name} = [" + ";\n".join(" ".join(map(str, row)) for row in rows) + "];\n"
    path.write_text(text)
    return str(path)
