"""Explaining a plan: its flows, each circuit's reason, its failures and its headroom. Start at study.py."""
