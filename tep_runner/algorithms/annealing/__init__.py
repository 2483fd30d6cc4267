"""The parts of `anneal`. Start at portfolio.py, which names the ways to make a new plan from old ones."""
