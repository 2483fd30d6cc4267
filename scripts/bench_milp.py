"""Times `algo=milp`, with its annealing start, beside the plain big-M model on the eleven small optima."""

import numpy as np
from plain_model import solve_plain

from tep_runner.algorithms.milp import Milp
from tep_runner.algorithms.stop import Stop, reaches
from tep_runner.experiment.display import print_table, say
from tep_runner.experiment.records import read_records
from tep_runner.planning.solve import Solver

SECONDS = 300


def main() -> None:
    rows, times = [], []
    for record in read_records():
        small = record.system in ("ieee24", "south46") and "_sc" not in record.mode
        if small or record.system == "garver6":
            plain = solve_plain(record.problem(), SECONDS)
            ours = Solver(record.problem(), Milp()).solve(0, Stop(seconds=SECONDS))
            if ours.status != "optimal" or not reaches(ours.cost, plain.lower_bound):
                raise SystemExit(f"{record.case}: {ours} against {plain}")
            times.append((plain.seconds, ours.seconds))
            rows.append([record.case, ours.cost, *times[-1], f"{plain.seconds / ours.seconds:.1f}x"])
    print_table(["case", "optimum", "plain s", "milp s", "ratio"], rows, left=("case",))
    plain_s, ours_s = np.array(times).T
    say(f"Total {plain_s.sum():.1f} s against {ours_s.sum():.1f} s: {plain_s.sum() / ours_s.sum():.1f}x")
    say(f"Geometric mean of the ratios: {np.exp(np.log(plain_s / ours_s).mean()):.1f}x")


if __name__ == "__main__":
    main()
