"""The compiled inner loop of the annealer."""
