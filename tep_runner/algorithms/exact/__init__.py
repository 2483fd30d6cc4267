"""The parts of `milp`, which proves optima and lower bounds. Start at branch_and_cut.py."""
