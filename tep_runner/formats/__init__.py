"""Reading and writing systems and plans. Start at systems.py, which chooses a reader for a file."""
