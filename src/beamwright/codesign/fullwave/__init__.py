"""The full-wave stages: the simulation set-up, embedded patterns, and the coupling loop."""
