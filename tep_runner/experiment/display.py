"""What a run prints: progress, then the plan."""

from collections.abc import Iterable, Sequence
from math import inf
from types import TracebackType
from typing import Self

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from tep_runner.problem.scales import amount_text

_PLAIN_LINE_SECONDS = 5.0


def console() -> Console:
    """Names come from users' files, so nothing is read as markup. A pipe gets unwrapped lines."""
    shown = Console(markup=False, highlight=False, emoji=False)
    if not shown.is_terminal:
        shown.width = 400
    return shown


def say(line: str) -> None:
    console().print(line, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[str] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, justify="left" if name in left else "right", overflow="fold")
    for row in rows:
        table.add_row(
            *(Text(number(cell) if cell is None or isinstance(cell, float) else str(cell)) for cell in row)
        )
    console().print(table)


def number(value: float | None) -> str:
    return "-" if value is None or value == inf else amount_text(value)


class Progress:
    """One line that updates in a terminal; elsewhere, or beside other jobs, plain lines."""

    def __init__(self, name: str, alone: bool) -> None:
        self._name, self._next_line = name, 0.0
        shown = console()
        self._live = (
            Live(console=shown, auto_refresh=False, transient=True) if alone and shown.is_terminal else None
        )

    def __enter__(self) -> Self:
        if self._live is not None:
            self._live.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._live is not None:
            self._live.stop()

    def update(self, seconds: float, text: str) -> None:
        if self._live is not None:
            self._live.update(Text(f"{seconds:6.1f} s  {text}"), refresh=True)
        elif seconds >= self._next_line:
            self._next_line = seconds + _PLAIN_LINE_SECONDS
            say(f"[{self._name}] {seconds:5.1f} s  {text}")
