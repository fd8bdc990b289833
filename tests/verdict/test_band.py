"""A limit holds between the band's edges too, whatever the patterns come from."""

from dataclasses import replace

import numpy as np
import pytest

import beamwright as bw
from beamwright.arrays.interpolation import InterpolatedPatterns
from beamwright.arrays.patterns import position_phases, summed_beam
from beamwright.arrays.response import ArrayResponse

LIGHT, AIM, RADIUS = 299_792_458.0, np.sin(np.radians(50)), 0.22
LINE = bw.lattice((16, 1), 14e-3)
BEAMS = bw.Beams(bw.from_uv([AIM], [0.0]), RADIUS)
DESIGN = bw.Design(10e9, layout=LINE, beams=BEAMS, band=(9.2e9, 10.8e9))
QUICK, ONE = bw.PhaseSettings(search=bw.PhaseSearch(effort=0.002)), bw.Context(workers=1)


class Embedded:
    """Unequal elements behind a feed line that turns by half a cycle from centre to edge."""

    layout, source = LINE, "test"

    def __init__(self, frequency, slope=0.0):
        self.frequency = frequency
        detuning = (frequency - 10e9) / 0.8e9
        self.gains = (1 + slope * detuning * np.cos(np.arange(16))) * np.exp(-3.1j * detuning)

    def element_fields(self, directions):
        return (self.gains * position_phases(directions, LINE.positions, self.frequency))[:, None]

    def beam(self, weights):
        return summed_beam(self, weights)


def with_patterns(kind, design):
    if kind == "one pattern":
        return design.with_element_patterns(dict.fromkeys(design.frequencies, bw.Isotropic()))
    if kind == "embedded":
        return design.with_response(ArrayResponse(tuple(map(Embedded, design.frequencies))))
    return design


def swept_db(weights, frequencies):
    u = np.linspace(-1, 1, 4001)
    u = np.r_[AIM, AIM - RADIUS, AIM + RADIUS, u[np.abs(u - AIM) >= RADIUS]]
    paths = 2j * np.pi / LIGHT * np.outer(u, LINE.xy[:, 0])
    fields = np.abs([np.exp(paths * frequency) @ weights for frequency in frequencies])
    return 20 * np.log10((fields[:, 1:].max(axis=1) / fields[:, 0]).max())


@pytest.fixture(scope="module")
def tuned():
    limits = bw.Requirements(max_gain_loss_db=0.5)
    return bw.optimize_phases(with_patterns("one pattern", DESIGN), limits, QUICK, ONE)


@pytest.mark.parametrize("kind", ["analytic", "one pattern", "embedded"])
def test_the_level_is_that_of_a_fine_sweep_and_not_of_three_frequencies(tuned, kind):
    weights = tuned.weights.at(10e9)[0]
    truth = swept_db(weights, np.linspace(*DESIGN.band, 161))
    design = with_patterns(kind, DESIGN).with_weights(tuned.weights)
    (mask,) = bw.evaluate(design, bw.Requirements(max_sidelobe_db=truth - 0.04)).requirements
    assert swept_db(weights, DESIGN.frequencies) < mask.limit
    assert mask.met is False and mask.value == pytest.approx(truth, abs=0.03)
    assert ("interpolated" in mask.source) == (kind != "analytic")


def test_the_phases_are_set_for_the_frequencies_in_between(tuned):
    weights = tuned.weights.at(10e9)[0]
    whole = swept_db(weights, np.linspace(*DESIGN.band, 161))
    assert whole < swept_db(weights, DESIGN.frequencies) + 0.3


def test_patterns_that_change_linearly_are_interpolated_exactly_but_for_a_common_phase():
    below, above, truth = (Embedded(f, slope=0.3) for f in (10e9, 10.8e9, 10.2e9))
    directions = bw.from_uv([0.1, -0.8], [0.3, 0.0])
    found = InterpolatedPatterns(below, above, 10.2e9).element_fields(directions)
    ratios = found / truth.element_fields(directions)
    np.testing.assert_allclose(ratios, np.exp(1j * np.angle(ratios.flat[0])), atol=1e-9)


def test_the_gain_that_squint_costs_is_told():
    shift = np.pi * 14e-3 * 0.8e9 / LIGHT * AIM
    loss = -20 * np.log10(np.sin(16 * shift) / (16 * np.sin(shift)))
    warnings = bw.evaluate(DESIGN, bw.Requirements()).warnings
    assert any(f"Squint costs up to {loss:.1f} dB" in warning for warning in warnings)
    narrow = replace(DESIGN, band=(9.9e9, 10.1e9))
    assert not any("Squint" in w for w in bw.evaluate(narrow, bw.Requirements()).warnings)
