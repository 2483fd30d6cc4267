"""When a search ends."""

from typing import Annotated

from pydantic import Field

from tep_runner.problem.settings import PositiveAmount, PositiveCount, Settings


class Stop(Settings):
    """The `stop.*` keys. The first rule reached ends the search."""

    seconds: PositiveAmount | None = None
    lps: PositiveCount | None = None
    stall: PositiveCount | None = None  # iterations of the algorithm without a cheaper plan
    target: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None

    def or_default(self, default: "Stop") -> "Stop":
        """An algorithm's own budget applies only when the user sets none, so it never cuts theirs short."""
        if self.seconds is None and self.lps is None and self.stall is None:
            return default.model_copy(update={"target": self.target})
        return self


def reaches(cost: float, target: float) -> bool:
    """Whether a cost meets a target that was written with about seven digits."""
    return cost <= target + 1e-6 * abs(target)
