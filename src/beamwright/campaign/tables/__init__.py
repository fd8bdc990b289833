"""The tables of a campaign file. Values are SI once they are read."""
