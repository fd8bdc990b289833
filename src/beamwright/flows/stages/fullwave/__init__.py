"""The full-wave stages: feedback rounds, embedded patterns, and verification."""
