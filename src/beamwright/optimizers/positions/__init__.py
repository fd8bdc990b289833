"""Element positions for the lowest sidelobes: a global search, then SOCP steps."""
