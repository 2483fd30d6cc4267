"""The planning algorithms, one module each. Start at algorithm.py, their base class, and then at cha.py.

thesis/, annealing/ and exact/ hold each family's own parts, and local/ and repair/ what they share.
"""
