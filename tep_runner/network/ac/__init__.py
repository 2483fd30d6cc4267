"""The AC network model (thesis 3.2.1.1): its nonlinear program, its check and its states."""
