"""Certificates and lower bounds."""
