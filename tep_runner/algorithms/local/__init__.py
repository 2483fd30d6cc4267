"""Random changes in one part of a plan, for annealing and tabu search. Start at candidates.py."""
