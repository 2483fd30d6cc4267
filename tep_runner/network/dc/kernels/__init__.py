"""The compiled DC power flow, contingency screening and OPF. Start at entry.py; data.py has every array.

Their equations write B for the susceptance matrix, and X for its inverse. Corridor k has n_k circuits of
susceptance b_k. a_k is +1 at its first bus and -1 at its second, so the angle across it is a_k' theta.
A *PTDF* here is in radians: ptdf_k[m] = a_m' X a_k is the angle across m for each MW sent between k's buses.
Times n_m b_m, it is the usual power transfer distribution factor.
"""
