"""Sharing a search's effort between two ways of improving plans, by what each has lately gained for it."""

from dataclasses import dataclass
from typing import NamedTuple


class ShareRules(NamedTuple):
    least: float  # neither way's share falls below this, so that its gain is still measured
    step: float  # the factor by which the odds move towards the way that gains more
    memory: float  # what is left of past gains and effort after each comparison
    rises_on_a_tie: bool = False  # whether the costly way's share does


@dataclass
class _Account:
    gain: float = 0.0
    effort: float = 0.0


class EarnedShare:
    """The *costly* way has long turns, and gets one only when its share of the effort has saved up for it.

    Effort is counted, not timed, so that a seed still gives one plan.
    """

    def __init__(self, share: float, turn_effort: float, rules: ShareRules | None) -> None:
        """The costly way begins with `share`, and a turn of it is expected to take `turn_effort`.

        Without `rules` the share stays as it is.
        """
        self.share, self._turn_effort, self._rules = share, turn_effort, rules
        self._credit = 0.0  # its share of all effort so far, less what it has used
        self._costly, self._other = _Account(), _Account()

    @property
    def is_due(self) -> bool:
        return self._credit >= self._turn_effort * (1 - self.share)

    def charge(self, effort: float, is_costly: bool) -> None:
        """Effort between the turns, whose gain belongs to neither way."""
        self._credit += (self.share - is_costly) * effort

    def note_turn(self, effort: float, is_costly: bool, gain: float | None = None) -> None:
        """A turn with a `gain` is one by which the two ways are compared."""
        self.charge(effort, is_costly)
        if is_costly:
            self._turn_effort += (effort - self._turn_effort) / 2
        if gain is not None:
            account = self._costly if is_costly else self._other
            account.gain, account.effort = account.gain + gain, account.effort + effort
            if is_costly and self._rules and self._costly.effort > 0 and self._other.effort > 0:
                self._adapt(self._rules)

    def _adapt(self, rules: ShareRules) -> None:
        costly, other = self._costly, self._other
        by_costly, by_other = costly.gain / costly.effort, other.gain / other.effort
        if by_costly != by_other or rules.rises_on_a_tie:
            odds = (rules.step if by_costly >= by_other else 1 / rules.step) * self.share / (1 - self.share)
            self.share = min(max(odds / (1 + odds), rules.least), 1 - rules.least)
        for account in (costly, other):
            account.gain, account.effort = rules.memory * account.gain, rules.memory * account.effort
