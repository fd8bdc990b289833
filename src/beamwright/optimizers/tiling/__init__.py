"""Subarray tiling, after Oliveri et al., "Co-Design of Unconventional Array Architectures and
Antenna Elements for 5G Base Stations"."""
