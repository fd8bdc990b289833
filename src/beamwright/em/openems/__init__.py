"""The openEMS solver: meshing a board, running it, and reading what it recorded."""
