"""Positions, and phases with them, on a model whose coupling changes as the elements move."""
