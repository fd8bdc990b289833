"""Running work on this machine: cores, progress, and the cache of finished work."""
