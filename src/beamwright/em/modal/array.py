"""One driven element among its neighbours on a lattice."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.linalg.lapack import cgesv

from beamwright.arrays.directions import ludwig3_basis
from beamwright.arrays.quantities import Complexes, Floats, Ints, wavenumber
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.modal.element import Scatterer, scatterer
from beamwright.em.modal.moments import mutual_admittance, plane_waves

SOURCE = "modal model"

_SCATTERED_PATTERNS = 6  # for each element; more change a coupling by under 0.05 dB


@dataclass(frozen=True)
class ModalArray:
    """Plain values, so that it is cheap to send to a process, which works its tables out once."""

    places: tuple[tuple[int, int], ...]  # on the lattice; the driven element is the first
    pitch: tuple[float, float]
    disc_radius: float  # the radius of the widest cavity
    frequencies: tuple[float, ...]
    directions: tuple[tuple[float, float, float], ...]

    def solve(self, element: SplinePatch) -> tuple[Complexes, Complexes]:
        """The waves out of the ports (F, elements), and the fields of realized gain (F, D, 2)."""
        tables = _tables(self)
        alone = scatterer(element, np.array(self.frequencies), self.disc_radius)
        radiated, received = _strongest_patterns(alone, tables.weighting)
        coupled = map(partial(_couple, tables.pairs), tables.mutual, radiated, received)
        amplitudes, waves = zip(*coupled, strict=True)
        scattering = np.array(waves, complex)
        scattering[:, 0] += alone.reflection
        spectra = tables.plane_waves[:, None] @ np.stack(np.split(radiated, 2, axis=1), axis=1)
        transverse = np.einsum("fcdk,fdk->fdc", spectra, tables.phases @ np.array(amplitudes))
        return scattering, np.einsum("dpc,fdc->fdp", tables.projection, transverse)


@dataclass(frozen=True, eq=False)
class _Tables:
    pairs: Ints  # (elements, elements): which offset lies between them
    mutual: Complexes  # (F, offsets, moments, moments)
    weighting: Floats  # of the moments, by how strongly they reach a neighbour
    plane_waves: Complexes  # (F, D, polynomials)
    phases: Complexes  # (F, D, elements)
    projection: Floats  # (D, 2, 2): from a slot's spectrum to the Ludwig-3 components


@lru_cache(maxsize=2)
def _tables(array: ModalArray) -> _Tables:
    places, directions = np.array(array.places), np.array(array.directions)
    steps = np.divide(array.pitch, array.disc_radius)
    wavenumbers = [wavenumber(frequency) * array.disc_radius for frequency in array.frequencies]
    apart = (places[:, None] - places).reshape(-1, 2)
    offsets, pairs = np.unique(apart, axis=0, return_inverse=True)
    # The offsets come sorted, so the second half mirrors the first, about the element's own.
    mutual = []
    for k in wavenumbers:
        half = [mutual_admittance(offset * steps, k) for offset in offsets[: len(offsets) // 2]]
        mutual.append([*half, np.zeros_like(half[0]), *(one.T for one in half[::-1])])
    central = np.array(mutual[len(mutual) // 2])
    powers, vectors = np.linalg.eigh((central @ central.conj().mT).sum(axis=0).real)

    wave_vectors = np.multiply.outer(wavenumbers, directions[:, :2])
    # The far field goes as r̂ × (E × ẑ).
    currents = np.cross(directions[:, None], np.cross(np.eye(3)[:2], (0, 0, 1)))
    return _Tables(
        pairs.reshape(len(places), -1),
        np.array(mutual, np.complex64),
        vectors * np.maximum(powers, 0) ** 0.25 @ vectors.T,
        plane_waves(wave_vectors) * np.reshape(wavenumbers, (-1, 1, 1)) * np.sqrt(2 / np.pi),
        np.exp(1j * wave_vectors @ ((places - places[0]) * steps).T),
        ludwig3_basis(directions) @ currents.mT,
    )


def _strongest_patterns(alone: Scatterer, weighting: Floats) -> tuple[Complexes, Complexes]:
    """The driven pattern, then those into which `response` factors, as sent and as received."""
    left, strengths, right = np.linalg.svd(weighting @ alone.response @ weighting)
    kept = slice(_SCATTERED_PATTERNS)
    radiated = alone.response @ weighting @ right[:, kept].conj().mT
    received = left[..., kept].conj().mT / strengths[:, kept, None] @ weighting @ alone.response
    sent = np.concatenate([alone.transmission[..., None], radiated], axis=-1)
    return sent, np.concatenate([alone.transmission[:, None], received], axis=1)


def _couple(
    pairs: Ints, mutual: Complexes, radiated: Complexes, received: Complexes
) -> tuple[Complexes, Complexes]:
    """The amplitude of each element's patterns, and the wave that the others send to its port."""
    sent = mutual.reshape(-1, len(radiated)) @ radiated.astype(np.complex64)
    coupling = received.astype(np.complex64) @ sent.reshape(len(mutual), len(radiated), -1)
    unknowns = len(pairs) * _SCATTERED_PATTERNS
    system = coupling[pairs, 1:, 1:].swapaxes(1, 2).reshape(unknowns, unknowns)
    system[np.diag_indices(unknowns)] += 1
    *_, scattered, _ = cgesv(system, -coupling[pairs[:, 0], 1:, 0].ravel(), overwrite_a=True)
    amplitudes = np.column_stack([np.arange(len(pairs)) == 0, scattered.reshape(len(pairs), -1)])
    return amplitudes, -np.einsum("nmk,mk->n", coupling[pairs, 0], amplitudes)
