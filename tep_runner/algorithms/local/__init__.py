"""Random changes within one part of a plan: what annealing and tabu search share."""
