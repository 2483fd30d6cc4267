"""What is to be solved. Start at problem.py, which joins a `System` (the data) and a `Mode` (the rules).

options.py says what can be built, and contingencies.py what can fail. A `Plan` is a choice of options.
"""
