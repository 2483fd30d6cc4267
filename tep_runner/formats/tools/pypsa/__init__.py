"""PyPSA networks, opened by PyPSA itself and read at the snapshot of highest load. Start at reader.py."""
