"""Subarray tiling: which elements share a control, and the weights of those controls.

    minimize     the worst loss of taper efficiency over all beams and frequencies
    subject to   |F(r̂)|² ≤ mask · |F(r̂ₛ)|² in the sidelobe region,
                 an exact cover of the lattice by at most Q tiles of the alphabet

For one tiling the weights are a convex problem. The tiling is searched by a genetic algorithm and
annealing. After Oliveri et al., "Co-Design of Unconventional Array Architectures and Antenna
Elements for 5G Base Stations".
"""
