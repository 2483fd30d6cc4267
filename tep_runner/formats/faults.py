"""Collecting everything that is wrong with an input, to report it in one message."""

from tep_runner.problem.errors import InputError

_MOST_SHOWN = 40


class Faults:
    def __init__(self) -> None:
        self._messages: list[str] = []

    def add(self, place: str, cause: str) -> None:
        self._messages.append(f"{place}: {cause}")

    def text(self) -> str:
        """Empty if there are none."""
        messages = list(dict.fromkeys(self._messages))
        if len(messages) < 2:
            return "".join(messages)
        hidden = len(messages) - _MOST_SHOWN
        lines = messages[:_MOST_SHOWN] + ([f"... and {hidden} more"] if hidden > 0 else [])
        return "\n  ".join([f"{len(messages)} problems in the input:", *lines])

    def raise_any(self) -> None:
        if self._messages:
            raise InputError(self.text())


def quoted(cell: str) -> str:
    """A cell as it appears in a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
