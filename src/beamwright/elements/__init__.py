"""Radiators as plain data."""
