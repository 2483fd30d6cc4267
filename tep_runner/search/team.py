"""What an algorithm sees of the other workers on its search."""

from tep_runner.problem.plan import Plan


class Team:
    """A team of one. teamwork.py has that of several."""

    size = 1

    def share(self, population: int, plan: Plan) -> None:
        """Offer a plan to the other workers' population of that number."""

    def shared_plans(self, population: int) -> list[Plan]:
        """Those that have come in for it since the last call. Any for an earlier population are dropped."""
        return []

    def meet(self) -> None:
        """After each iteration."""
