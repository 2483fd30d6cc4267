"""Judging whole plans, in any network model.

evaluator.py gives the quick verdicts that lead a search, and counts them. verification.py gives the final
one, without which no plan is reported. hours.py takes a plan through a year.
"""
