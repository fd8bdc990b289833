"""Element shaping: an ε-MOEA on a surrogate of simulations, whose best designs are confirmed."""
