"""Compiled kernels that advance the cell densities, and their cache. The entry is `march`."""
