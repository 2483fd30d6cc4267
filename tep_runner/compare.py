"""python -m tep_runner.compare FOLDER... --out DIR: try each run's plan in each run's future."""

import argparse
import logging
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from tep_runner.experiment.entry import exit_with


class _EachOnce(logging.Filter):
    """Runs that are compared share most of their data, and so its warnings."""

    def __init__(self) -> None:
        self._said = set[str]()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def main() -> int:
    parser = argparse.ArgumentParser("python -m tep_runner.compare", description=__doc__.partition(": ")[2])
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="FOLDER", help="a run, a sweep of them, or a plan's file"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("comparison"), metavar="DIR", help="default: comparison"
    )
    arguments = parser.parse_args()
    handler = logging.StreamHandler()
    handler.addFilter(_EachOnce())
    logging.basicConfig(format="%(levelname)s: %(message)s", handlers=[handler])
    from tep_runner.experiment.comparing import compare_command  # slow, and --help need not wait for it

    compare_command(arguments.folders, arguments.out)
    return 0


class _CallableModule(ModuleType):
    """Once imported, this module hides the API's function of the same name, so it stands in for it."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return sys.modules["tep_runner"].__getattr__("compare")(*arguments, **keywords)


if __name__ == "__main__":
    exit_with(main)
sys.modules[__name__].__class__ = _CallableModule
