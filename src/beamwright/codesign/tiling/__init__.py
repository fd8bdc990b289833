"""Subarray tiling: the elements of a lattice grouped behind fewer controls, under a mask."""
