"""From a system and a mode to a result: what both the API and the runner call. Start at solve.py."""
