"""Synthesis of positions, phases, clusters, tiles and shapes."""
