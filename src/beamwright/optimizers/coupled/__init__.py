"""Positions, and phases with them, on a model whose mutual coupling changes as elements move."""
