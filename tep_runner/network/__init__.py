"""The network models: by what physics an operating state is served or fails. Start at model.py.

A model has an `Analysis` (contingency analysis, to lead a search), a `Verifier` (the last word on a plan) and
an `Operator` (for the study). choice.py picks dc/ or ac/.
"""
