"""Reading and writing systems and plans."""
