"""Tables, statistics and plots of tracked runs, built from data frames. Start at assembly.py."""
