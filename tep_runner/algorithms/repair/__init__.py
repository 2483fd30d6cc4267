"""Making a plan feasible. Start at construction.py; by_duals.py does so on large networks."""
