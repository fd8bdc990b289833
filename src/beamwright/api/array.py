"""An array as a notebook holds it."""

import skrf

from beamwright.arrays.scattering import Scattering


def network_of(scattering: Scattering) -> skrf.Network:
    sweep = skrf.Frequency.from_f(scattering.frequencies, unit="Hz")
    return skrf.Network(frequency=sweep, s=scattering.matrices, z0=scattering.impedance)
