"""A system's tables as pandas data frames."""

from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

from tep_runner.formats.tables.sheets import MAX_ROWS, Block, Cell, Sheet, block_of
from tep_runner.problem.errors import InputError


def sheets_of_frames(frames: Mapping[Any, Any]) -> list[Sheet]:
    for name, frame in frames.items():
        if not hasattr(frame, "columns") or not hasattr(frame, "reset_index"):
            raise InputError(f"the table {name!r} is a {type(frame).__name__}, not a pandas data frame")
    return [Sheet(str(name), partial(_block, str(name), frame)) for name, frame in frames.items()]


def _block(name: str, frame: Any) -> Block:
    """Its rows count from 1, below the headings. An index counts as a column unless it only numbers them."""
    frame = frame.head(2 * MAX_ROWS)
    headings = [str(each) for each in frame.columns]
    levels = [each for each in frame.index.names if each is None or str(each) not in headings]
    if levels and (any(levels) or frame.index.dtype.kind not in "iu"):
        unnamed = "bus" if name == "buses" and "bus" not in headings else ""
        headings = [*(unnamed if each is None else str(each) for each in levels), *headings]
        frame = frame.droplevel([each for each in frame.index.names if each not in levels])
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = ([_cell(value) for value in row] for row in cells)
    return block_of(f"the table {name!r}", enumerate([headings, *rows]), ".")


def _cell(value: object) -> Cell:
    """A float cannot hold every whole number that may be a label."""
    is_number = isinstance(value, Real) and not isinstance(value, bool | int)
    return float(value) if is_number else str(value)  # type: ignore[arg-type]
