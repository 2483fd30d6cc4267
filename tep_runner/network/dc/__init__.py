"""The DC model. Start at analysis.py for the search's verdicts, and at verifier.py for the final ones.

A state is decided in the first of three ways that can tell:
1. With fixed dispatch, by a power flow. Outages take LODFs, and a plan near the base plan takes PTDF updates.
2. Where generation may move, by the least-shedding redispatch, after screening on the intact dispatch.
3. By the plain LP in HiGHS, which is also the reference for the other two.
The first two are compiled, in kernels/.
"""
