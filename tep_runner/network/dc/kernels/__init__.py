"""The compiled fast path. Kernels allocate nothing: `data` holds every array that they touch."""
