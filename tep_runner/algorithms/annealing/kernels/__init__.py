"""The compiled inner loop of the annealer. Start at walk.py."""
