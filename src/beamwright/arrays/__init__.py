"""Layouts, beams, patterns and metrics: the vocabulary that everything else speaks."""
