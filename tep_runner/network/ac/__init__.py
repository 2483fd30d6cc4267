"""The AC model (thesis 3.2.1.1). Start at equations.py, the nonlinear program of one state.

solver.py solves it, and check.py confirms each answer by separate code. analysis.py leads a search, with
proposals from guide.py; verifier.py has the last word.
"""
