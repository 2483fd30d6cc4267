"""Explaining a plan: its flows, the reason for each circuit, its failures and its headroom."""
