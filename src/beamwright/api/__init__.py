"""What a notebook calls: simulated arrays, their beams, and result folders."""
