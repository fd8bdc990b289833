"""The tables of a campaign file, one module each. Values are SI once they are read."""
