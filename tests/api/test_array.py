from dataclasses import replace

import numpy as np
import pytest
import skrf
from api.stored import unpack
from scipy.signal.windows import chebwin

import beamwright as bw
from beamwright.arrays.response import Check

FREQUENCY = 28e9
HALF = bw.wavelength(FREQUENCY) / 2


def line(count, **more):
    return bw.Array(bw.Design(FREQUENCY, layout=bw.lattice((count, 1), (HALF, HALF)), **more))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return bw.load_result(unpack(tmp_path_factory.mktemp("stored")) / "results/pair")


@pytest.fixture(scope="module")
def pair():
    patch = bw.Patch(0.6 * HALF, bw.Substrate(0.508e-3, 2.2, 0.0009), feed=0.12 * HALF)
    return bw.simulate(patch, line(2).layout, FREQUENCY, quality="draft", workers=1, quiet=True)


def test_a_line_has_the_figures_of_the_textbooks():
    beam = line(64).steer(30)
    assert beam.directivity_dbi == pytest.approx(10 * np.log10(64), abs=0.01)
    width = np.degrees(0.886 * 2 / 64 / np.cos(np.radians(30)))
    assert beam.hpbw_deg[0] == pytest.approx(width, rel=0.005)
    assert beam.sidelobe_db(2 / 64) == pytest.approx(-13.26, abs=0.02)
    assert beam.active_reflection is beam.active_reflection_db is line(2).network is None
    assert "θ = 30°, φ = 0° at 28 GHz; analytic" in repr(beam)


def test_a_taper_sets_the_sidelobes():
    beam = line(16).steer(0, taper=chebwin(16, 50))
    assert beam.sidelobe_db(bw.UvEllipse(0.28, 0.28)) == pytest.approx(-50, abs=0.01)


def test_the_phases_of_the_design_frequency_squint_at_the_bands_edge():
    array = line(32, band=(26e9, 30e9))
    steered = array.steer(45, frequency=30e9)
    peak = array.beam(steered.weights, frequency=30e9)
    assert peak.direction[0] == pytest.approx(np.sin(np.pi / 4) * 28 / 30, abs=1e-4)
    assert steered.gain_dbi < peak.gain_dbi - 3


def test_crowded_elements_gain_no_more_than_their_directivity(axes):
    crowded = bw.Design(FREQUENCY, bw.Cosine(1, 1), bw.lattice((4, 4), (HALF / 4, HALF / 4)))
    beam = bw.Array(crowded).steer(0)
    assert beam.gain_dbi == beam.directivity_dbi < 10
    assert beam.plot_cut(0, axes).lines[0].get_ydata().max() == pytest.approx(beam.gain_dbi)


def test_a_simulated_pair_agrees_with_scikit_rf_and_with_its_power_budget(pair):
    assert isinstance(pair.network, skrf.Network) and "openEMS" in repr(pair)
    beam = pair.steer(theta_deg=20, phi_deg=0)
    active = pair.network["28GHz"].s_active(beam.weights)[0]
    assert beam.active_reflection == pytest.approx(active)
    assert beam.active_reflection_db == pytest.approx(20 * np.log10(np.abs(active).max()))
    mismatch_db = -10 * np.log10(1 - np.mean(np.abs(active) ** 2))
    assert beam.directivity_dbi - beam.gain_dbi == pytest.approx(mismatch_db, abs=0.15)


def test_a_stored_result_gives_the_array_that_was_simulated(pair, stored):
    assert stored.array.steer(20).gain_dbi == pytest.approx(pair.steer(20).gain_dbi, abs=1e-3)
    scanned = stored.array.beam(stored.weights.at(FREQUENCY)[1], np.degrees(np.arcsin(0.2)))
    reported = stored.summary["phases"]["beams"][1]
    assert scanned.gain_dbi == pytest.approx(reported["gain_dbi"], abs=1e-3)
    assert scanned.sidelobe_db(0.7) == pytest.approx(reported["sidelobe_db"], abs=1e-3)


def test_a_failed_self_check_is_not_silent(pair):
    response = replace(pair.design.response, checks=[Check("Residual signal", -12.0, -34.0, "dB")])
    with pytest.warns(RuntimeWarning, match="Residual signal is -12 dB"):
        bw.Array(pair.design.with_response(response))


def test_a_cut_peaks_where_the_beam_was_steered(axes):
    square = bw.Array(bw.Design(FREQUENCY, layout=bw.lattice((8, 8), (HALF, HALF))))
    assert square.steer(25, 270).plot_cut(90, ax=axes, label="mine") is axes
    angles, gains = axes.lines[0].get_data()
    assert (angles[gains.argmax()], axes.lines[0].get_label()) == (pytest.approx(-25), "mine")


def test_a_map_peaks_where_the_beam_was_steered(axes):
    square = bw.Array(bw.Design(FREQUENCY, layout=bw.lattice((8, 8), (HALF, HALF))))
    assert square.steer(30, 90).plot_uv(axes) is axes
    levels = axes.images[0].get_array()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert (2 * np.array([column, row]) / (len(levels) - 1) - 1) == pytest.approx([0, 0.5])


def test_plots_show_the_layout_and_the_coupling(stored, axes):
    assert stored.array.plot_layout(axes, ms=9) is stored.array.plot_coupling(axes) is axes
    assert axes.lines[0].get_xydata() == pytest.approx(1e3 * stored.layout.xy)
    assert axes.images[0].get_array().data == pytest.approx(stored.network["28GHz"].s_db[0])


def test_a_temperature_map_shows_the_junctions_of_a_design(axes):
    base = bw.Plate("heatsink", (0.03, 0.03), (bw.Layer(3e-3, 390, 390),), 3000)
    cooling = bw.ThermalSettings((base,), (3e-3, 3e-3), chip_power=2, channels=1, tolerance=0.05)
    with pytest.raises(bw.InputError, match="solve_thermal"):
        bw.plot_temperatures(line(2).design)
    design = bw.solve_thermal(line(2).design, bw.Requirements(max_junction_c=125), cooling)
    assert bw.plot_temperatures(design, ax=axes) is axes
    film = 25 + 4 / 0.03**2 / 3000
    assert [film < junction < film + 3 for junction in axes.collections[0].get_array()] == [
        True
    ] * 2
    with pytest.raises(bw.InputError, match="heatsink"):
        bw.plot_temperatures(design, "board", axes)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: line(4).beam([1, 1]), "give 4 finite waves"),
        (lambda: line(2).beam([0, 0]), "not all zero"),
        (lambda: line(2).beam([1, np.nan]), "finite"),
        (lambda: line(2).steer(np.nan), "finite"),
        (lambda: line(4).steer(0, taper=[1, 1]), "4 amplitudes"),
        (lambda: line(2).steer(0, frequency=29e9), "only at 28 GHz"),
        (lambda: line(2).steer(0).sidelobe_db(15), "covers every direction"),
        (lambda: line(2).steer(0).sidelobe_db(-0.1), "radius"),
        (lambda: line(2, tiled=True).steer(0), "share one phase"),
        (lambda: line(2).plot_coupling(), "no S-matrix"),
        (lambda: bw.Array(bw.Design(FREQUENCY)), "positions"),
        (lambda: bw.simulate(bw.Cosine(1, 1), line(2).layout, FREQUENCY), "no geometry"),
        (lambda: bw.simulate(None, line(2).layout, FREQUENCY, quality="best"), "draft"),
        (lambda: bw.simulate(None, line(2).layout, FREQUENCY, workers=0), "1 or more"),
        (lambda: bw.simulate(None, line(2).layout, "28 GHz"), "number of hertz"),
        (lambda: bw.Array(bw.Design(layout=line(2).layout)), "number of hertz"),
        (lambda: bw.run({"frequency": 28}, "out"), "campaign: frequency"),
        (lambda: bw.run({"frequency": object()}, "out"), "no campaign file can"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(bw.InputError, match=message):
        mistake()
