"""How Numba kernels are compiled, cached and called. Start at jit.py.

The kernels themselves lie in `kernels/` folders beside their callers. They allocate nothing, and get their
arrays as one pointer (pinning.py). Edit any of them, and all are compiled again on their next use.
"""
