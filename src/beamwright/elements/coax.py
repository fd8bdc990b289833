"""The coaxial line whose inner conductor is a patch's probe."""

from dataclasses import dataclass

import numpy as np

from beamwright.arrays.quantities import FREE_SPACE_IMPEDANCE, REFERENCE_IMPEDANCE, wavenumber

PTFE = 2.1
_HIGHEST_SHARE_OF_CUTOFF = 0.7


@dataclass(frozen=True)
class Coax:
    """A 50 Ω line. It ends flush with the ground that the probe rises from."""

    inner_radius: float
    permittivity: float = PTFE

    @property
    def outer_radius(self) -> float:
        """Z = η₀ / (2π √ε) · ln(b / a)."""
        scaled = 2 * np.pi * np.sqrt(self.permittivity) * REFERENCE_IMPEDANCE
        return float(self.inner_radius * np.exp(scaled / FREE_SPACE_IMPEDANCE))

    @property
    def cutoff_wavenumber(self) -> float:
        """Of TE₁₁, the first higher mode, to within 3 %."""
        return 2 / (self.inner_radius + self.outer_radius)


def coax_for(pin_diameter: float, frequency: float) -> Coax:
    """Filled with PTFE, unless that would make it wide enough to carry a second mode."""
    filled = Coax(pin_diameter / 2)
    share = wavenumber(frequency) * np.sqrt(PTFE) / filled.cutoff_wavenumber
    return filled if share <= _HIGHEST_SHARE_OF_CUTOFF else Coax(pin_diameter / 2, 1.0)
