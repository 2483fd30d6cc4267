"""The networks of other tools. Each reader makes a MATPOWER `Case` of its tool's records."""
