"""What the readers of other tools' networks share. Those tools' own libraries do the parsing."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tep_runner.formats.matpower.case import ALL_COLUMNS, Matrix
from tep_runner.problem.errors import InputError


@contextmanager
def converter(path: Path, library: str, extra: str, kind: str) -> Iterator[Any]:
    """The library, kept quiet, with whatever it raises turned into one message."""
    logs = [logging.getLogger(name) for name in (library, "powsybl")]
    levels = [each.level for each in logs]
    try:
        for each in logs:
            each.setLevel(logging.CRITICAL)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                module = importlib.import_module(library)
            except ImportError:
                raise InputError(
                    f"{path}: reading {kind} needs {library}: pip install 'tep-runner[{extra}]'"
                ) from None
            yield module
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: {library} could not read it as {kind}: {str(error).strip()[:300]}"
        ) from None
    finally:
        for each, level in zip(logs, levels, strict=True):
            each.setLevel(level)


def matrix_of(name: str, places: list[str], **columns: ArrayLike) -> Matrix:
    """The columns that are not given are zero."""
    names = ALL_COLUMNS[name]
    values = np.zeros((len(places), len(names)))
    for column, given in columns.items():
        values[:, names.index(column)] = given
    return Matrix(values, places)


def stacked(parts: list[Matrix]) -> Matrix:
    return Matrix(
        np.vstack([part.values for part in parts]), [place for part in parts for place in part.places]
    )
