"""A new printed element in one file: an equilateral triangular patch.

Any class with a method `geometry(frequency)` that returns a `PatchGeometry` is a printed element.
It can be used wherever a `Patch` can.
"""

import numpy as np

import beamwright as bw


class TriangularPatch:
    """A triangle with one corner toward +y, fed on its axis, and so polarized along y."""

    def __init__(self, side: float, substrate: bw.Substrate) -> None:
        self.side, self.substrate = side, substrate

    def geometry(self, frequency: float) -> bw.PatchGeometry:
        radius = self.side / np.sqrt(3)  # the corners lie about the centroid
        angles = np.radians([90, 210, 330])
        return bw.PatchGeometry(
            outline=radius * np.column_stack([np.cos(angles), np.sin(angles)]),
            feed=(0.0, -0.2 * radius),  # a first guess, which the matching moves
            pin_diameter=0.02 * bw.wavelength(frequency),
            substrate=self.substrate,
            match_feed=True,
        )


if __name__ == "__main__":
    element = TriangularPatch(4.2e-3, bw.Substrate(thickness=0.508e-3, permittivity=2.2))
    array = bw.simulate(element, bw.lattice((2, 1), (6e-3, 6e-3)), 28e9, quality="draft")
    print(f"Gain at broadside: {array.steer(theta_deg=0, phi_deg=0).gain_dbi:.1f} dBi")
