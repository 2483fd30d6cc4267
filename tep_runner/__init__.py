"""Transmission expansion planning experiments."""
