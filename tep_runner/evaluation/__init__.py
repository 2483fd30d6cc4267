"""Judging plans: the shared evaluator, its compiled kernels and the final check."""
