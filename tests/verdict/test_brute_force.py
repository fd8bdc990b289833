"""The scorer itself, on folders that are written here and whose figures have closed forms."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin
from verdict.brute_force import Folder
from verdict.draws import toml

WAVELENGTH_MM = 10
LINE = np.c_[0.5 * np.arange(10) - 2.25, np.zeros(10)]
SQUARE = 0.5 * np.mgrid[:8, :8].reshape(2, -1).T - 1.75
BROADSIDE = {"directions": [{"u": 0}], "main_lobe_radius": 0.3}


@pytest.fixture
def folder(tmp_path):
    def write(xy, weights=1, ghz=(29.9792458,), **content):
        waves = np.broadcast_to(weights, len(xy))
        (tmp_path / "c.toml").write_text(toml({"frequency": "29.9792458 GHz", **content}))
        (tmp_path / "layout.csv").write_text(
            "element,x_mm,y_mm,z_mm,rotation_deg,cluster\n"
            + "".join(f"{n},{x},{y},0,0,{n // 2}\n" for n, (x, y) in enumerate(WAVELENGTH_MM * xy))
        )
        (tmp_path / "weights.csv").write_text(
            "beam,frequency_ghz,element,amplitude,phase_deg\n"
            + "".join(
                f"0,{f},{n},{abs(wave)},{np.angle(wave, deg=True)}\n"
                for f in ghz
                for n, wave in enumerate(waves)
            )
        )
        return Folder(tmp_path, tmp_path / "c.toml")

    return write


def dirichlet_db(u, count):
    return 20 * np.log10(abs(np.sin(count * np.pi * u / 2) / (count * np.sin(np.pi * u / 2))))


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_known_sidelobes(folder):
    assert folder(SQUARE, beams=BROADSIDE).sidelobe_db() == pytest.approx(-12.797, abs=0.01)
    dolph = folder(LINE, chebwin(10, 25), beams=BROADSIDE)
    assert dolph.sidelobe_db() == pytest.approx(-25, abs=0.01)


@pytest.mark.parametrize(
    ("radius", "highest"),
    [
        (0.1, [0.1 / np.sqrt(2)] * 2),  # a square's beam is widest along the diagonal
        ("5 deg", [np.sin(np.radians(5)) / np.sqrt(2)] * 2),
        ({"u": 0.12, "v": 0.5}, [0.12]),
    ],
)
def test_the_boundary_of_a_narrow_main_lobe_counts(folder, radius, highest):
    scored = folder(SQUARE, beams=BROADSIDE | {"main_lobe_radius": radius})
    assert scored.sidelobe_db() == pytest.approx(dirichlet_db(np.array(highest), 8).sum(), abs=0.01)


def test_a_null_is_as_deep_as_its_highest_point(folder):
    scored = folder(LINE, beams=BROADSIDE | {"nulls": [{"u": [0.39, 0.43]}]})
    assert scored.null_depth_db() == pytest.approx(dirichlet_db(0.43, 10))


def test_squint_costs_efficiency_at_the_edge_of_the_band(folder):
    scored = folder(
        LINE,
        np.exp(-2j * np.pi * 0.5 * LINE[:, 0]),
        ghz=(29.9792458, 32.97717038),
        band=["29.9792458 GHz", "32.97717038 GHz"],
        beams=BROADSIDE | {"directions": [{"u": 0.5}]},
    )
    assert 10 * np.log10(scored.efficiency()) == pytest.approx(dirichlet_db(0.05, 10))
    assert scored.gain_loss_db(tiled=False) == pytest.approx(0, abs=1e-9)
    assert scored.spread_within_tiles() == pytest.approx(np.sqrt(2 / 10))


def test_one_cosine_element_has_the_textbook_directivity(folder):
    scored = folder(LINE[:1], element={"kind": "cosine", "power_exponent": 2})
    found = scored.directivity_dbi(np.array([0, 0, 1.0]), scored.frequency, np.ones(1))
    assert found == pytest.approx(10 * np.log10(6))


def test_each_rule_of_geometry_is_measured_in_wavelengths(folder):
    array = {
        "min_spacing": "6 mm",
        "aperture": {"circle": "4 lambda"},
        "keep_out": [{"square": "1 lambda", "at": ["0 mm", "3 mm"]}],
        "rotational_symmetry": 4,
        "mirror_symmetry": "both",
    }
    expected = [0.1, 0.25, 0.2, np.hypot(2.25, 0.25), 0]
    assert folder(LINE, array=array).violations() == pytest.approx(
        dict(zip(array, expected, strict=True))
    )
