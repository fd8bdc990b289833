from dataclasses import replace

import numpy as np
import pytest
from patches import error_db

from beamwright.arrays.beams import Beams
from beamwright.arrays.constants import SPEED_OF_LIGHT
from beamwright.arrays.directions import from_theta_phi, from_uv, ludwig3_basis
from beamwright.arrays.layout import Layout
from beamwright.arrays.regions import UvEllipse
from beamwright.em.coupling.fit import Observation, fit_model, model_error_db, model_of
from beamwright.optimizers.coupled import Candidate, CoupledProblem, Objective, Samples, explore
from beamwright.optimizers.positions.placement import Placement

COUNT = 12
BOUNDS = np.array([[-1.6, -1.3], [1.6, 1.3]])
DIRECTIONS = from_theta_phi(np.arccos(np.linspace(0.01, 1, 200)), 2.4 * np.arange(200))


def scattered(rng):
    return 0.65 * (np.mgrid[:4, :3].reshape(2, -1).T - (1.5, 1)) + rng.uniform(-0.07, 0.07, (12, 2))


def coupled_dipoles(seed, rotations=0.0):
    """Slots in a ground plane, which obey their closed-form mutual admittance."""
    rng = np.random.default_rng(seed)
    xy, rotations = scattered(rng), np.broadcast_to(rotations, COUNT)
    axes = np.column_stack([np.cos(rotations), np.sin(rotations)])
    offsets = xy[:, None] - xy + np.eye(COUNT)[..., None]
    kd = 2 * np.pi * np.linalg.norm(offsets, axis=-1)
    rays = 2 * np.pi * offsets / kd[..., None]
    along = np.vecdot(rays, axes[:, None]) * np.vecdot(rays, axes)
    near = 1 / (1j * kd) - 1 / kd**2
    mutual = 1.5j * np.exp(-1j * kd) / kd * (axes @ axes.T * (1 + near) - along * (1 + 3 * near))
    admittance = np.where(np.eye(COUNT), 1, mutual)
    incident = np.exp(2j * np.pi * rng.random((6, COUNT))) / np.sqrt(COUNT)
    voltages = 2 * np.linalg.solve(np.eye(COUNT) + admittance, incident.T)
    slots = np.cross(DIRECTIONS[:, None], np.pad(axes, [(0, 0), (0, 1)]))
    patterns = np.sqrt(3) * np.einsum("mpi,mni->mpn", ludwig3_basis(DIRECTIONS), slots)
    fields = (patterns * np.exp(2j * np.pi * DIRECTIONS[:, :2] @ xy.T)[:, None]) @ voltages
    return Observation(xy, rotations, incident, voltages.T - incident, DIRECTIONS, fields)


@pytest.fixture(scope="module")
def model():
    """Fitted, then given board edges that radiate, so that every term has a gradient to check."""
    seen = coupled_dipoles(0, np.arange(COUNT))
    fitted = model_of(fit_model([seen], BOUNDS), seen, BOUNDS)
    noise = np.random.default_rng(0).normal(0, 0.05, fitted.edge_patterns.shape)
    return replace(fitted, edge_patterns=fitted.edge_patterns + noise)


def problem_on(model, reference="own", loss=0.3, **changes):
    beams = Beams(from_uv([0.1, 0.5], [0, -0.2]), UvEllipse(0.5, 0.6), reference=reference)
    xy = scattered(np.random.default_rng(1))
    feed = np.full(COUNT, COUNT**-0.5, complex)
    problem = CoupledProblem(model, Placement(COUNT, 0.6), beams, Samples.of(beams, xy), feed, loss)
    return replace(problem, **changes), xy


@pytest.mark.parametrize("rotations", [0.0, np.arange(COUNT)])
def test_the_fit_predicts_a_layout_that_it_never_saw(rotations):
    seen = coupled_dipoles(1, rotations)
    fitted = model_of(fit_model([seen], None), seen, None)
    uncoupled = replace(fitted.interaction, coupling=0 * fitted.interaction.coupling)
    unseen = coupled_dipoles(2, rotations)
    assert model_error_db(fitted, unseen) < -28
    assert model_error_db(replace(fitted, interaction=uncoupled), unseen) > -18
    s = fitted.scattering(Layout.at(unseen.xy, rotations), SPEED_OF_LIGHT)  # a wavelength of 1 m
    assert error_db(unseen.incident @ s.T, unseen.outgoing) < -40


@pytest.mark.parametrize(("reference", "loss"), [("own", 0.3), ("broadside", None)])
def test_gradients_match_finite_differences(model, reference, loss):
    rng = np.random.default_rng(3)
    problem, xy = problem_on(model, reference, loss)
    residual = rng.normal(0, 0.1, (len(problem.samples.directions), 2, 2)) + 0j
    objective = Objective(replace(problem, residual=residual))
    point = objective.pack(Candidate(xy, rng.normal(0, 0.1, (2, COUNT))))
    _, gradient = objective(point, 6, 10)
    steps = 5e-4 * np.eye(len(point))
    slopes = [
        (objective(point + s, 6, 10)[0] - objective(point - s, 6, 10)[0]) / 1e-3 for s in steps
    ]
    assert np.linalg.norm(gradient - slopes) < 3e-3 * np.linalg.norm(gradient)


def test_the_search_lowers_the_level_within_its_limits(model):
    problem, xy = problem_on(model)
    start = Candidate(xy, np.zeros((2, COUNT)))
    found = explore(problem, start, 0.1, (1,), 1, lambda: None)
    objective = Objective(problem)
    before, after = (objective(objective.pack(each), 64, 0)[0] for each in (start, found))
    assert after < before - 0.3
    assert not problem.placement.misses(found.xy)
    radiate = model.toward(problem.beams.directions)
    designed, progressive = (
        np.sum(np.abs(radiate(found.xy, problem.weights(each))[0]) ** 2, axis=1).diagonal()
        for each in (found, replace(found, phases=start.phases))
    )
    assert 10 * np.log10(progressive / designed).max() < 0.32
