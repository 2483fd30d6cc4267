"""The compiled moves."""
