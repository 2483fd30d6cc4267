"""python -m tep_runner.check system=... mode=... plan=FILE: judge a plan; exit with 1 if it fails."""

from tep_runner.experiment.entry import exit_with
from tep_runner.experiment.interrupts import interrupts


def main() -> int:
    interrupts.install()
    with interrupts.at_once():
        from tep_runner.experiment.checking import check_command

        return check_command()


if __name__ == "__main__":
    exit_with(main)
