"""Solving and checking: what both the API and the runner call."""
