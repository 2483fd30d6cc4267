"""Costs from the literature: (system, mode, dispatch, cost)."""

OPTIMA = [
    ("garver6", "static", None, 200),
    ("garver6", "static_resched", None, 110),
    ("garver6", "static_sc", None, 298),
    ("garver6", "static_sc_resched", None, 180),
    ("ieee24", "static_resched", None, 152),
    ("ieee24", "static", "g1", 390),
    ("ieee24", "static", "g2", 392),
    ("ieee24", "static", "g3", 218),
    ("ieee24", "static", "g4", 342),
    ("south46", "static_resched", None, 72.870),
    ("south46", "static", None, 154.420),
]
PUBLISHED_BEST = [
    ("ieee24", "static_sc_resched", None, 441),
    ("south46", "static_sc_resched", None, 213.156),
    ("south46", "static_sc", None, 356.086),
    ("colombian93", "static", None, 562.43),
]
