"""Chip temperatures by finite differences."""
