"""Far-field patterns from other solvers and from measurement, and Beamwright's own exports."""

from beamwright.files.patterns.hdf5 import read_patterns_h5, write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set

__all__ = ["read_patterns_h5", "write_ffd_set", "write_patterns_h5"]
