"""MATPOWER cases. Start at reader.py, which turns a `Case` from any file into a system."""
