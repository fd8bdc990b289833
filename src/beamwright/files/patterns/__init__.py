"""Far-field patterns from other solvers and from measurement, and Beamwright's own exports."""
