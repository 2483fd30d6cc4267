"""One run of an algorithm."""
