"""One run of an algorithm: its budget, its best plans and its bound. Start at search.py.

incumbents.py decides when a plan is verified.
"""
