"""How kernels are compiled and called."""
