"""What a search has spent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Effort:
    """`lp_count`: plans judged and relaxations solved, by any means. `lp_solves`: runs of HiGHS.

    `steps`: changes of the plan in hand by the thesis's methods, however many neighbours each one tried.
    Long work calls `poll` now and then; what that raises ends the work and reaches its caller.
    """

    lp_count: int = 0
    lp_solves: int = 0
    steps: int = 0
    poll: Callable[[], None] = field(default=lambda: None, repr=False, compare=False)
    python_work: int = 0  # outside the kernels, in the unit of their meter
    outer: "Effort | None" = field(default=None, repr=False, compare=False)  # that this one is part of
    workers: int = 1  # that are searching now, of which these counts are one's

    @property
    def all_lps(self) -> int:
        """Workers keep in step, so until their counts are summed, each is taken to have spent as much."""
        return self.lp_count * self.workers

    def count_lps(self, count: int = 1) -> None:
        """The one place where `lp_count` rises."""
        self.lp_count += count
        if self.outer is not None:
            self.outer.count_lps(count)

    @contextmanager
    def polling(self, poll: Callable[[], None]) -> Iterator[None]:
        before, self.poll = self.poll, poll
        try:
            yield
        finally:
            self.poll = before
