"""Full-wave simulation through openEMS, and the models fitted to it."""
