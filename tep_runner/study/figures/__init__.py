"""Pictures of plans and runs, which need no display. Start at diagram.py."""
