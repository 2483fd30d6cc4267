"""Pictures of plans and runs. They use no pyplot state, so they need no display."""
