"""Transmission expansion planning.

The names in `__all__` are the public Python API (docs/api.md). Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tep_runner.api import (
        Algorithm,
        Comparison,
        InputError,
        Plan,
        PlanCheck,
        Search,
        Solution,
        Study,
        System,
        check_plan,
        compare,
        load_system,
        solve,
        study_plan,
    )

__version__ = "0.3.0"
__all__ = [
    "Algorithm",
    "Comparison",
    "InputError",
    "Plan",
    "PlanCheck",
    "Search",
    "Solution",
    "Study",
    "System",
    "__version__",
    "check_plan",
    "compare",
    "load_system",
    "solve",
    "study_plan",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the commands do not load pandas and Numba for --help.
    if name in __all__:
        return getattr(import_module("tep_runner.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
