"""Real exports of HFSS, CST, Feko and GRASP."""

import numpy as np
import pytest

from beamwright.campaign import parse_campaign
from beamwright.errors import InputError
from beamwright.files.inspection import inspect_file
from beamwright.files.patterns.sets import read_patterns
from beamwright.files.touchstone import read_touchstone
from beamwright.flows.sources import start_design


def first_field(path):
    return read_patterns(path).ports[0].fields[0].values


def test_every_sample_is_read_or_refused_for_a_true_reason(samples):
    refused = {}
    for path in samples.glob("*/**/*.*"):
        try:
            inspect_file(path)
        except InputError as error:
            refused[path.name] = str(error)
    assert refused.keys() == {"spherical_polar_thetaphi_nearfield.cut", "exportelement.txt"}
    assert "near field" in refused["spherical_polar_thetaphi_nearfield.cut"]
    assert "missing: ports 5 to 64" in refused["exportelement.txt"]


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("cst_txt/FF_spherical_lin_pos180.txt", "peak_directivity_dbi", 6.77),
        ("cst_txt/FF_spherical_lin_sym180.txt", "peak_directivity_dbi", 6.77),
        ("cst_txt/FF_L3_lin_pos180.txt", "peak_directivity_dbi", 6.77),
        ("feko_ffe/Dip45.ffe", "peak_directivity_dbi", 2.18),
        ("cst_ffs/bowtie_11port/farfield_source_(f=5)_[1].ffs", "peak_directivity_dbi", 4.46),
        ("hfss_ffd/patch64_3p5GHz/exportelement_1.ffd", "peak_directivity_dbi", 6.61),
        ("positions/antenna_locations_aavs2.txt", "elements", 256),
        ("positions/antenna_locations_eda2.txt", "elements", 256),
        ("positions/mwa_antenna_locations.txt", "elements", 32),
        ("positions/oskar_station_layout.txt", "elements", 2587),
        ("positions/kicad_tomu-bottom.pos", "x_range", [2.325, 10.475]),
        ("positions/kicad_top-pos.csv", "elements", 4),
    ],
)
def test_known_answers(samples, name, key, expected):
    assert inspect_file(samples / name)[key] == pytest.approx(expected, abs=0.05)


def test_one_antenna_in_six_cst_forms_is_one_complex_pattern(samples):
    reference = first_field(samples / "cst_txt/FF_spherical_lin_pos180.txt")
    for path in [*samples.glob("cst_txt/FF_*"), *samples.glob("cst_txt/test_sph*")]:
        field = first_field(path)
        if path.name.startswith("test"):
            # As directivity it has no mismatch, and CST adds the phase of 1 m of travel.
            field = field * np.vdot(field, reference) / np.vdot(field, field)
        assert np.abs(field - reference).max() < 1e-3 * np.abs(reference).max(), path.name


def test_grasp_polarizations_agree(samples):
    first, *others = map(first_field, samples.glob("grasp_cut/spherical_polar_*_farfield.cut"))
    assert len(others) == 2
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-7)


def test_bowtie_ports_accept_what_their_touchstone_file_says(samples):
    folder = samples / "cst_ffs/bowtie_11port"
    ports = read_patterns(folder / "*.ffs").ports
    accepted = 1 - np.sum(np.abs(read_touchstone(folder / "MWS-run-0001.s11p").at(5e9)) ** 2, 0)
    np.testing.assert_allclose([port.fields[0].accepted for port in ports], accepted, atol=1e-4)
    assert np.all([port.fields[0].mean_power for port in ports] < accepted)


def test_hfss_patterns_are_referred_to_their_own_elements(samples, save):
    folder = samples / "hfss_ffd/patch64_3p5GHz"
    for path in folder.glob("*.ffd"):
        save(path.name, path.read_bytes())
    listing = save(
        "map.txt", "".join((folder / "exportelement.txt").read_text().splitlines(True)[:5])
    )
    content = {"frequency": "3.5 GHz", "element": {"kind": "imported", "patterns": str(listing)}}
    assert start_design(parse_campaign(content)).findings[0].warnings == []
    content["element"]["phase_origin"] = "array"
    assert "unlike" in start_design(parse_campaign(content)).findings[0].warnings[0]
