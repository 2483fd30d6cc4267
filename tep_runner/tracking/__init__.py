"""The MLflow store, and what identifies a run in it. Start at store.py."""
