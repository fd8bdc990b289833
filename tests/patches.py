"""A small patch and boards of it, for the tests that run openEMS."""

import numpy as np

from beamwright.arrays.layout import Layout
from beamwright.arrays.quantities import to_db, wavelength
from beamwright.elements.patch import Coax, PatchGeometry, Substrate, rectangle
from beamwright.elements.spline_patch import SplinePatch
from beamwright.em.openems.meshed_board import MeshedBoard, bounds_around
from beamwright.execution.context import Context

FREQUENCY = 28.5e9
LAMBDA = wavelength(FREQUENCY)
SUBSTRATE = Substrate(0.508e-3, 2.2, 0.0009)
PATCH = PatchGeometry(
    rectangle(0.3 * LAMBDA, 0.3 * LAMBDA),
    (0, -0.06 * LAMBDA),
    0.02 * LAMBDA,
    SUBSTRATE,
    "rectangle",
)


def board_with(centres, patch=PATCH, rotations=0.0, **options):
    layout = Layout.at(LAMBDA * np.array(centres), rotations)
    return MeshedBoard(
        patch, layout, bounds_around(layout, LAMBDA / 2), FREQUENCY, "draft", **options
    )


def simulate(scenes, purpose=""):
    return Context(workers=1).simulate(scenes, purpose)


def error_db(field, reference):
    return to_db(np.sum(np.abs(field - reference) ** 2) / np.sum(np.abs(reference) ** 2))


def campaign_content(**tables):
    return {
        "frequency": "28.5 GHz",
        "element": {
            "kind": "patch",
            "size": "0.3 lambda",
            "feed": "0.06 lambda",
            "substrate": {"thickness": "0.508 mm", "permittivity": 2.2, "loss_tangent": 0.0009},
        },
        "fullwave": {"quality": "draft"},
        **tables,
    }


def cavity_patch(radii_mm, feed_mm, pin_mm=0.4, height_mm=1.1, angle=0.0, loss_tangent=0.0015):
    """A spline patch in a cavity of radius 2.5 mm, fed toward its first control point."""
    turns = angle + 2 * np.pi * np.arange(len(radii_mm)) / len(radii_mm)
    outward = 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
    return SplinePatch(
        np.reshape(radii_mm, (-1, 1)) * outward,
        tuple((feed_mm * outward[0]).tolist()),
        Coax(pin_mm / 2e3),
        Substrate(1e-3 * height_mm, 3.5, loss_tangent),
        2.5e-3,
    )
