from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from beamwright.arrays.apertures import Circle, Rectangle
from beamwright.arrays.layout import lattice
from beamwright.arrays.regions import Window
from beamwright.arrays.sector import scan_sector
from beamwright.elements.analytic import Cosine
from beamwright.optimizers.positions.goal import SidelobeGoal
from beamwright.optimizers.positions.objective import Mask
from beamwright.optimizers.positions.placement import Placement
from beamwright.optimizers.positions.socp import linearized_field
from beamwright.optimizers.positions.synthesis import LayoutSearch, synthesize_layout

SCANNED = SidelobeGoal.of([(0, 0), (0.5, -0.2)], 0.45, Cosine(1, 1))
SCATTERED = np.random.default_rng(0).uniform(-1.5, 1.5, (12, 2))
QUICK = LayoutSearch(effort=0.02)


def test_the_regular_8_by_8_array_has_its_known_sidelobe():
    level = SidelobeGoal.of((0, 0), 0.28).lobes(lattice((8, 8), (0.5, 0.5)).xy).level_db
    assert level == pytest.approx(-12.797, abs=0.002)


def test_the_top_of_the_band_meets_a_grating_lobe_first():
    goal, xy = SidelobeGoal.of((0.5, 0), 0.3), lattice((8, 8), (0.6, 0.6)).xy
    wide = replace(goal, elements=(*goal.elements, (1.15, goal.elements[0][1])))
    assert goal.lobes(xy).level_db < -10
    assert wide.lobes(xy).level_db == pytest.approx(0, abs=0.001)


def test_a_fine_mask_holds_the_true_level_of_all_beams():
    sampled = Mask.of(SCANNED, (0.005, 0.005)).p_norm(SCATTERED[None], 1e5)[0][0]
    level = 10 * np.log10(np.exp(sampled) / len(SCATTERED) ** 2)
    assert level == pytest.approx(SCANNED.lobes(SCATTERED).level_db, abs=0.01)


def test_p_norm_gradient_matches_differences():
    mask, steps = Mask.of(SCANNED, (0.08, 0.06)), 2e-3 * np.eye(24).reshape(24, 12, 2)
    rises = mask.p_norm(SCATTERED + steps, 4)[0] - mask.p_norm(SCATTERED - steps, 4)[0]
    gradient = mask.p_norm(SCATTERED[None], 4)[1]
    assert gradient.ravel() == pytest.approx(rises / 4e-3, abs=2e-3)


def test_the_linearized_field_errs_at_second_order():
    rng = np.random.default_rng(2)
    offsets, step = rng.uniform(-1, 1, (9, 2)), rng.normal(size=(12, 2))
    field, slopes = linearized_field(SCATTERED, offsets, np.ones(9))
    errors = []
    for size in (1e-3, 1e-4):
        exact = np.exp(2j * np.pi * offsets @ (SCATTERED + size * step).T).mean(axis=1)
        errors.append(np.abs(exact - field - size * slopes @ step.ravel()).max())
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.05)


def test_two_elements_find_the_closed_form_optimum():
    """cos²(π d u) over 0.5 ≤ u ≤ 1 is least for d = 2/3, where it is a quarter."""
    goal = SidelobeGoal.of((0, 0), 0.5)
    goal = replace(goal, beams=replace(goal.beams, window=Window("uv", (-1, 1), (0, 0))))
    found = synthesize_layout(Placement(2, 0.3, Rectangle(3, 0)), goal, workers=1)
    assert pdist(found.xy) == pytest.approx(2 / 3, abs=1e-3)
    assert found.level_db == pytest.approx(10 * np.log10(0.25), abs=0.01)


def test_the_layout_does_not_depend_on_the_workers():
    placement = Placement(14, 0.5, Circle(3))
    one, two = (synthesize_layout(placement, SCANNED, QUICK, workers).xy for workers in (1, 2))
    assert np.array_equal(one, two)


def test_the_plain_iteration_improves_the_regular_grid_at_every_step():
    found = synthesize_layout(Placement(16, 0.5), SCANNED, LayoutSearch("iterate", effort=0.2))
    assert found.socp_db[0] == pytest.approx(
        SCANNED.lobes(lattice((4, 4), (0.5, 0.5)).xy).level_db, abs=1e-3
    )
    assert (np.diff(found.socp_db) <= 0).all()
    assert found.level_db < found.socp_db[0] - 2
    assert pdist(found.xy).min() > 0.5 - 1e-6


def test_a_start_is_improved_within_the_limit_on_moves():
    start = lattice((4, 4), (0.6, 0.6)).xy
    placement = Placement(16, 0.5, start=start, max_move=0.1, fixed=(tuple(start[5]),))
    found = synthesize_layout(placement, SCANNED, QUICK, 1)
    assert np.linalg.norm(found.xy - start, axis=1).max() < 0.1 + 1e-6
    assert np.array_equal(found.xy[5], start[5])
    assert found.level_db < SCANNED.lobes(start).level_db - 2


def test_an_outside_constraint_binds_the_search():
    class FarRight:
        name = "the wall"

        def evaluate(self, xy):
            slopes = np.eye(len(xy))[:, :, None] * (1 / 0.004, 0)
            return np.abs(xy[:, 0]) / 0.004 - 1, slopes * np.sign(xy[:, :1])

    placement = Placement(10, 0.5, constraints=(FarRight(),), wavelength=0.01)
    width = np.abs(synthesize_layout(placement, SCANNED, QUICK, 1).xy[:, 0]).max()
    assert 0.39 < width <= 0.4


def test_a_scan_climbs_to_a_peak_between_its_samples():
    sector = Window("uv", (-0.5, 0.5), (-0.2, 0.1))
    scan = scan_sector(sector, lambda beam: -100 * np.sum((beam[:2] - (0.123, -0.077)) ** 2))
    assert scan.directions[scan.levels_db.argmax(), :2] == pytest.approx((0.123, -0.077), abs=0.01)


@pytest.mark.parametrize("reference", ["own", "broadside"])
def test_with_squint_the_phases_of_the_centre_frequency_serve_the_band(reference):
    xy, beam, scales = np.random.default_rng(1).uniform(-2, 2, (24, 2)), (0.6, 0.2), (0.9, 1, 1.1)
    beams = SidelobeGoal.of([beam], 0.15, reference=reference).beams
    goal = SidelobeGoal(beams, tuple((scale, Cosine(1, 1)) for scale in scales), squint=True)

    def power(uv, scale):
        waves = np.exp(2j * np.pi * scale * uv @ xy.T) @ np.exp(-2j * np.pi * xy @ beam)
        return np.abs(waves) ** 2 * np.sqrt(1 - np.sum(uv**2, axis=-1))

    uv = np.mgrid[-1:1:301j, -1:1:301j].reshape(2, -1).T
    turn = np.linspace(0, 2 * np.pi, 500)
    uv = np.vstack([uv, beam + 0.150001 * np.column_stack([np.cos(turn), np.sin(turn)])])
    uv = uv[(np.hypot(*uv.T) < 1) & (np.hypot(*(uv - beam).T) >= 0.15)]
    gains = [power(np.array(beam), s) if reference == "own" else len(xy) ** 2 for s in scales]
    worst = max(power(uv, scale).max() / gain for scale, gain in zip(scales, gains, strict=True))
    assert goal.lobes(xy).level_db == pytest.approx(10 * np.log10(worst), abs=0.02)
    assert abs(SidelobeGoal(beams, goal.elements).lobes(xy).level_db - 10 * np.log10(worst)) > 0.1


def test_a_search_that_knows_of_squint_does_better_under_it():
    goal = SidelobeGoal.of((0.7, 0), 0.4)
    steered = replace(goal, elements=tuple((s, goal.elements[0][1]) for s in (0.85, 1, 1.15)))
    squinting = replace(steered, squint=True)
    aware, unaware = (
        synthesize_layout(Placement(12, 0.5), each, QUICK, 1) for each in (squinting, steered)
    )
    assert aware.level_db == squinting.lobes(aware.xy).level_db
    assert aware.level_db < squinting.lobes(unaware.xy).level_db - 0.5
