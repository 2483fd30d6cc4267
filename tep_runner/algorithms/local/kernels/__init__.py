"""The compiled moves. They edit counts of circuits, and solve no equations. Start at proposals.py."""
