import numpy as np
import pytest
from scipy.signal import argrelmax
from scipy.special import j0

from beamwright.arrays.layout import Layout, lattice, rings
from beamwright.arrays.tapers import circular_taylor
from beamwright.campaign.tables.taper import TaperTable
from beamwright.errors import InputError

LINE = lattice((20, 1), (0.5, 0.5))


def lobes_db(field):
    return 20 * np.log10(np.abs(field[argrelmax(np.abs(field))] / field[0]))


def line_lobes_db(amplitudes):
    u = np.linspace(0, 1, 8001)
    return lobes_db(np.exp(1j * np.pi * np.outer(u, np.arange(len(amplitudes)))) @ amplitudes)


def test_chebyshev_sidelobes_are_level():
    amplitudes = TaperTable(kind="chebyshev", sidelobes="-30 dB").amplitudes(LINE)
    np.testing.assert_allclose(line_lobes_db(amplitudes), -30, atol=0.01)


@pytest.mark.parametrize(
    ("count", "parts", "level", "share"), [(128, 8, -25.1, 0.843), (32, 4, -18.6, 0.863)]
)
def test_subarrayed_taylor_is_near_table_2_of_the_paper(count, parts, level, share):
    taper = TaperTable(kind="taylor", sidelobes="-30 dB", subarrays=parts)
    amplitudes = taper.amplitudes(lattice((count, 1), (0.5, 0.5)))
    assert len(np.unique(amplitudes.round(9))) == parts // 2
    assert line_lobes_db(amplitudes).max() == pytest.approx(level, abs=0.6)
    assert amplitudes.sum() ** 2 / (count * amplitudes @ amplitudes) == pytest.approx(
        share, abs=0.015
    )


def test_circular_taylor_has_its_design_level():
    radii = (np.arange(400) + 0.5) / 400
    field = j0(np.outer(np.linspace(0, 30, 3000), radii)) @ (radii * circular_taylor(radii, -30, 5))
    assert -31 < lobes_db(field).max() < -30


def test_lattice_is_recognized_in_any_order():
    taper, layout = TaperTable(kind="taylor", sidelobes="-25 dB"), lattice((6, 4), (0.5, 0.7))
    order = np.random.default_rng(0).permutation(24)
    amplitudes = taper.amplitudes(layout)
    np.testing.assert_allclose(taper.amplitudes(Layout.at(layout.xy[order])), amplitudes[order])
    assert np.linalg.matrix_rank(amplitudes.reshape(4, 6)) == 1


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1\n# edge\n2\n0.5\n", "utf-8"),
        ("element,amplitude\r\n0,1\r\n1,2\r\n2,0.5\r\n", "utf-16"),
        ("Element;Amplitude\n0;1\n1;2,0\n2;0,5\n", "utf-8-sig"),
    ],
)
def test_amplitude_file_as_editors_save_it(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    taper = TaperTable(kind="file", file=tmp_path / "a.csv")
    np.testing.assert_allclose(taper.amplitudes(lattice((3, 1), (1, 1))), [0.5, 1, 0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n-3\n1\n", "line 2.*not in dB"),
        ("0,1\n1,1\n2,1\n", "line 1.*column named"),
        ("1\n1\n", "has 2 amplitudes. Give 3"),
        ("0\n0\n0\n", "every amplitude is 0"),
    ],
)
def test_bad_amplitude_file(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        TaperTable(kind="file", file=tmp_path / "a.csv").amplitudes(lattice((3, 1), (1, 1)))


def test_tapers_that_do_not_fit_the_layout():
    with pytest.raises(InputError, match="20 elements do not divide into 3"):
        TaperTable(kind="taylor", sidelobes="-30 dB", subarrays=3).amplitudes(LINE)
    with pytest.raises(InputError, match="needs a full rectangular lattice"):
        TaperTable(kind="chebyshev", sidelobes="-30 dB").amplitudes(rings([1], [7], [0]))
