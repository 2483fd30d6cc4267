"""python -m tep_runner: run one job or a sweep."""

from tep_runner.experiment.entry import exit_with
from tep_runner.experiment.interrupts import interrupts
from tep_runner.experiment.loading import loading


def main() -> int:
    interrupts.install()
    with interrupts.at_once(), loading():
        from tep_runner.experiment.sweep import run_command
    return run_command()


if __name__ == "__main__":
    exit_with(main)
