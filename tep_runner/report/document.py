"""The parts of a report, before they take a file format."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from tep_runner.problem.scales import amount_text


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    cells: pd.DataFrame  # text
    notes: list[str] = field(default_factory=list)
    # The first columns, which say what a row is. Of several, the first heads a group of rows.
    key_columns: int = 1
    lead: str = ""  # what the table shows, to stand above it

    @property
    def rows(self) -> list[list[str]]:
        """The header comes first."""
        return [list(self.cells.columns), *self.cells.to_numpy().tolist()]


@dataclass(frozen=True)
class Picture:
    caption: str
    path: Path  # a PNG, with a PDF beside it


def figure(value: float, digits: int = 3, absent: str = "none") -> str:
    """A number without trailing zeros."""
    if not np.isfinite(value):
        return absent
    if digits == 3 and 0 < abs(value) < 0.1:  # a cost in a large unit
        return amount_text(value)
    return f"{value:.{digits}f}".rstrip("0").rstrip(".") if digits else f"{value:.0f}"
