"""Artwork for board layout and fabrication."""

from beamwright.files.board.dxf import write_dxf
from beamwright.files.board.kicad import write_kicad_footprint

__all__ = ["write_dxf", "write_kicad_footprint"]
