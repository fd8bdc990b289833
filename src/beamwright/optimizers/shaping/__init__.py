"""Element shaping: an ε-MOEA and descents on a fast model, corrected by full-wave runs."""
