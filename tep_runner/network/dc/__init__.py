"""The DC model."""
