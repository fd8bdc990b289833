"""What Beamwright reads and writes."""
