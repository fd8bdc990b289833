"""Fitting the coupling model by Levenberg–Marquardt, on far fields and outgoing port waves.

The model is holomorphic in its parameters, so the least squares stay complex.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from scipy.linalg import solve

from beamwright.arrays.directions import from_theta_phi
from beamwright.arrays.patterns import ArrayPatterns
from beamwright.arrays.quantities import Complexes, Floats, to_db, wavelength
from beamwright.arrays.response import BeamFields
from beamwright.em.coupling.kernel import AT_EDGES, EDGE_KINDS, MODES, POWERS, TERMS, Waves
from beamwright.em.coupling.model import CouplingModel, Interaction, Modes, frames_of
from beamwright.em.coupling.radiation import EDGE_BASIS, BoardEdges, pattern_basis, unit_phases

_SAMPLES_PER_SQUARE_WAVELENGTH = 16
_MOST_MIXTURES = 16
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_INTERACTION_SHAPES = (MODES,), (MODES, MODES), (len(POWERS), len(TERMS))
_INTERACTION = sum(map(prod, _INTERACTION_SHAPES))
_RIDGE = 1e-5  # holds what the observations do not decide near zero
_MOST_STEPS = 30
_CONVERGED = 0.005


@dataclass(frozen=True, eq=False)
class Observation:
    """R excitations of one layout, each of unit power."""

    xy: Floats
    rotations: Floats
    incident: Complexes  # (R, N)
    outgoing: Complexes | None
    directions: Floats  # (M, 3)
    fields: Complexes  # (M, P, R)


def observe_beams(runs: BeamFields) -> Observation:
    layout = runs.layout
    xy = layout.xy / wavelength(runs.frequency)
    directions = _forward_directions(xy)
    fields = np.stack([field(directions) for field in runs.fields], axis=-1)
    return Observation(xy, layout.rotations, runs.incident, runs.outgoing, directions, fields)


def observe_ports(
    patterns: ArrayPatterns, matrix: Complexes | None, simulated_at: Floats | None = None
) -> Observation:
    """A few seeded mixtures of all ports tell as much as each port alone, in far fewer rows.

    `simulated_at` is where the elements were, in metres, if the patterns were moved since.
    """
    layout, length = patterns.layout, wavelength(patterns.frequency)
    xy = (layout.xy if simulated_at is None else simulated_at) / length
    directions = _forward_directions(xy)
    moved = np.exp(2j * np.pi * directions[:, :2] @ (xy - layout.xy / length).T)
    shape = (len(xy), min(len(xy), _MOST_MIXTURES))
    incident = np.linalg.qr(np.exp(2j * np.pi * np.random.default_rng(0).random(shape)))[0].T
    fields = (patterns.element_fields(directions) * moved[:, None]) @ incident.T
    outgoing = None if matrix is None else incident @ matrix.T
    return Observation(xy, layout.rotations, incident, outgoing, directions, fields)


def _forward_directions(xy: Floats) -> Floats:
    """A Fibonacci spiral over the front half of the sphere, dense enough for this aperture."""
    count = max(int(_SAMPLES_PER_SQUARE_WAVELENGTH * np.prod(np.ptp(xy, axis=0) + 1)), 300)
    steps = np.arange(count)
    return from_theta_phi(np.arccos((steps + 0.5) / count), _GOLDEN_ANGLE * steps)


def fit_model(
    observations: Sequence[Observation], bounds: Floats | None, start: Complexes | None = None
) -> Complexes:
    """The parameters for `model_of`; `start` is an earlier result for the same board."""
    problems = [_Problem(seen, BoardEdges(bounds)) for seen in observations]
    parameters = _first_guess(problems) if start is None else start
    cost, damping = _cost(problems, parameters), 1e-3
    for _ in range(_MOST_STEPS):
        normal, slope = _normal_equations(problems, parameters)
        while damping < 1e3:
            step = solve(normal + damping * np.diag(normal.diagonal()), slope, assume_a="pos")
            if (trial := _cost(problems, parameters + step)) < cost:
                break
            damping *= 5
        else:
            break
        gain, cost, parameters = 1 - trial / cost, trial, parameters + step
        if gain < _CONVERGED and damping < 1e-3:
            break
        damping = max(damping / 8, 1e-8)
    return parameters


def model_of(parameters: Complexes, seen: Observation, bounds: Floats | None) -> CouplingModel:
    """For an array of the elements that were `seen`, at any positions."""
    return _Problem(seen, BoardEdges(bounds)).model(parameters)


def model_error_db(model: CouplingModel, seen: Observation) -> float:
    """The power of the error in the far field, over the power of the field."""
    radiate = replace(model, rotations=seen.rotations).toward(seen.directions)
    field, _ = radiate(seen.xy, seen.incident)
    return float(to_db(np.sum(np.abs(field - seen.fields) ** 2) / np.sum(np.abs(seen.fields) ** 2)))


class _Problem:
    """The residuals of one observation, and their derivatives."""

    def __init__(self, seen: Observation, edges: BoardEdges) -> None:
        self.seen, self.edges, self.frames = seen, edges, frames_of(seen.rotations)
        self.between = Waves.between(seen.xy, seen.xy, 0)
        self.arriving = Waves.between(edges.points, seen.xy, 0).matrix(AT_EDGES)
        self.basis = pattern_basis(seen.directions)
        self.phases = unit_phases(seen.directions, seen.xy)
        # A gain of 2 over the front half of the sphere is unit power, as a unit port wave is.
        self.weight = np.sqrt(0.5 / len(seen.directions))
        polarizations = seen.fields.shape[1]
        self.shapes = [
            *_INTERACTION_SHAPES,
            (1 + MODES,),
            (self.basis.shape[1], polarizations, MODES),
            (EDGE_BASIS if edges.sides else 0, polarizations, EDGE_KINDS),
        ]
        self.sizes = list(map(prod, self.shapes))

    def model(self, parameters: Complexes) -> CouplingModel:
        parts = np.split(parameters, np.cumsum(self.sizes)[:-1])
        *own, port, modes, edges = map(np.reshape, parts, self.shapes)
        nearest, rotations = 0.85 * self.between.distances.min(), self.seen.rotations
        return CouplingModel(Interaction(*own), port, modes, edges, self.edges, nearest, rotations)

    def residuals(self, model: CouplingModel, modes: Modes) -> Complexes:
        fields = self.seen.fields - self._radiate(model, modes.values)
        if self.seen.outgoing is None:
            return self.weight * fields.ravel()
        outgoing = self.seen.outgoing.T - modes.port_basis() @ model.port
        return np.concatenate([self.weight * fields.ravel(), outgoing.ravel()])

    def modes(self, model: CouplingModel) -> Modes:
        return Modes(model.interaction, self.between, self.frames, self.seen.incident)

    def jacobian(self, model: CouplingModel, modes: Modes) -> Complexes:
        changes, wave_changes = self._sensitivities(model, modes)
        rows = self.seen.fields.size
        polarizations = np.eye(self.seen.fields.shape[1])
        fields = [
            self._radiate(model, changes.reshape(len(changes), -1)).reshape(rows, -1),
            np.zeros((rows, len(model.port))),
            self._pattern_columns(self.basis, self._sums(modes.values), polarizations),
            self._edge_columns(modes.values),
        ]
        jacobian = self.weight * np.hstack(fields)
        if self.seen.outgoing is None:
            return jacobian
        ports = np.zeros((self.seen.outgoing.size, sum(self.sizes)), complex)
        readers = self.frames @ model.port[1:]
        read = np.einsum("nq,nqrk->nrk", readers, wave_changes)
        direct = np.concatenate([read, modes.port_basis()], axis=-1).reshape(len(ports), -1)
        ports[:, : direct.shape[1]] = direct
        return np.vstack([jacobian, ports])

    def _sensitivities(self, model: CouplingModel, modes: Modes) -> tuple[Complexes, Complexes]:
        """Of the modes (N·3, R, K) and of the waves G p (N, 3, R, K), in the interaction."""
        count, frames = len(self.frames), self.frames
        units = np.eye(model.interaction.coupling.size).reshape(-1, len(POWERS), len(TERMS))
        tables = (np.tensordot(unit, TERMS, 1) for unit in units)
        terms = np.stack([self.between.matrix(table) @ modes.values for table in tables], axis=-1)
        terms = terms.reshape(count, MODES, -1, len(units))
        by_response = np.einsum("nqa,nrb->nqrab", frames, modes.port_basis()[..., 1:])
        sources = [
            np.einsum("nqa,rn->nqra", frames, self.seen.incident),
            by_response.reshape(*terms.shape[:3], -1),
            np.einsum("nqa,nark->nqrk", modes.responses, terms),
        ]
        changes = modes.solve(np.concatenate(sources, axis=-1))
        waves = (modes.green @ changes).reshape(*terms.shape[:3], _INTERACTION)
        waves[..., -len(units) :] += terms
        return changes.reshape(count * MODES, -1, _INTERACTION), waves

    def _sums(self, values: Complexes) -> Complexes:
        """The array factor of each mode, (M, 3, columns)."""
        sums = self.phases @ values.reshape(len(self.frames), -1)
        return sums.reshape(len(sums), MODES, -1)

    def _radiate(self, model: CouplingModel, values: Complexes) -> Complexes:
        direct = np.tensordot(self.basis, model.mode_patterns, 1) @ self._sums(values)
        from_edges = self.edges.radiation(self.seen.directions, model.edge_patterns)
        return direct + np.tensordot(from_edges, self.arriving @ values, 1)

    def _pattern_columns(self, basis: Floats, sums: Complexes, turn: Floats) -> Complexes:
        columns = np.einsum("mb,pa,mqr->mprbaq", basis, turn, sums, optimize=True)
        return columns.reshape(self.seen.fields.size, -1)

    def _edge_columns(self, values: Complexes) -> Complexes:
        columns = np.zeros((self.seen.fields.size, self.sizes[-1]), complex)
        shape = (len(self.edges.points), EDGE_KINDS, values.shape[1])
        arrived = (self.arriving @ values).reshape(shape)
        for side in self.edges.sides:
            own, arrived = np.split(arrived, [len(side.points)])
            sums = np.tensordot(unit_phases(self.seen.directions, side.points), own, 1)
            basis = side.basis(self.seen.directions)
            columns += self._pattern_columns(basis, sums, side.polarizations)
        return columns


def _first_guess(problems: Sequence[_Problem]) -> Complexes:
    """Weakly coupled modes, driven in the polarization that the elements show near broadside."""
    seen, frames = problems[0].seen, problems[0].frames
    parameters = np.zeros(sum(problems[0].sizes), complex)
    drive = np.array([0, 1, 0.3], complex)
    if seen.fields.shape[1] == 2:
        high = seen.directions[:, 2] > 0.6
        phases = problems[0].phases[high]
        sums = np.einsum("mn,npa,rn->mpra", phases, frames[:, :2, :2], seen.incident)
        drive[:2] = np.linalg.lstsq(sums.reshape(-1, 2), seen.fields[high].ravel())[0]
        drive[:2] /= np.linalg.norm(drive[:2])
    coupling = np.zeros((len(POWERS), len(TERMS)))
    coupling[1, :4] = 0.03
    parameters[:_INTERACTION] = np.concatenate([drive, np.eye(MODES).ravel(), coupling.ravel()])
    # The rest enters linearly, and one step finds it.
    normal, slope = _normal_equations(problems, parameters)
    rest = slice(_INTERACTION, None)
    damped = normal[rest, rest] + 1e-3 * np.diag(normal.diagonal()[rest])
    parameters[rest] = solve(damped, slope[rest], assume_a="pos")
    return parameters


def _cost(problems: Sequence[_Problem], parameters: Complexes) -> float:
    cost = _RIDGE * np.linalg.norm(parameters) ** 2
    for problem in problems:
        model = problem.model(parameters)
        cost += np.linalg.norm(problem.residuals(model, problem.modes(model))) ** 2
    return float(cost)


def _normal_equations(
    problems: Sequence[_Problem], parameters: Complexes
) -> tuple[Complexes, Complexes]:
    normal = np.diag(np.full(len(parameters), _RIDGE, np.complex128))
    slope = -_RIDGE * parameters
    for problem in problems:
        model = problem.model(parameters)
        modes = problem.modes(model)
        jacobian = problem.jacobian(model, modes)
        adjoint = jacobian.conj().T
        normal += adjoint @ jacobian
        slope += adjoint @ problem.residuals(model, modes)
    return normal, slope
