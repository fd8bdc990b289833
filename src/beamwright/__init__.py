"""Beamwright: co-design of phased arrays."""
