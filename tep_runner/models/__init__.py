"""The DC network's LPs and MILPs, for HiGHS and SCIP. docs/equations.md writes them out.

Start at blocks.py, the equations that they share. state_lp.py has the plain LP, which decides one state, and
expansion.py the MILP. HiGHS's tolerances are absolute, so program.py scales all numbers for it.
"""
