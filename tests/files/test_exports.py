import re
from dataclasses import replace

import ezdxf
import h5py
import numpy as np
import pytest
import skrf

from beamwright.arrays.beams import Weights
from beamwright.arrays.layout import Layout
from beamwright.arrays.scattering import Scattering
from beamwright.elements.artwork import Artwork
from beamwright.elements.patch import Substrate
from beamwright.elements.printed import Patch
from beamwright.errors import InputError
from beamwright.files.artwork import write_dxf, write_kicad_footprint
from beamwright.files.beam_table import write_beam_table
from beamwright.files.patterns.hdf5 import read_patterns_h5, write_patterns_h5
from beamwright.files.patterns.hfss import write_ffd_set
from beamwright.files.patterns.sets import read_patterns
from beamwright.files.result_tables import read_layout, read_weights, write_layout, write_weights
from beamwright.files.touchstone import read_touchstone, write_touchstone

CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1.0)])
CENTRES = np.array([(-4e-3, 1e-3), (3e-3, -2e-3)])
BOARD = Artwork(
    name='λ "rev B")\n0\nEOF ${X} %%d',
    outline=8e-3 * CORNERS,
    patches=[centre + (1e-3, 1.5e-3) * CORNERS for centre in CENTRES],
    feeds=(CENTRES + np.array([0, 5e-4]))[::-1],
    feed_diameter=2e-4,
    cavities=[(3e-3, -2e-3, 2.5e-3)],
)


def test_dxf_reads_back_in_millimetres(tmp_path):
    write_dxf(tmp_path / "a.dxf", BOARD)
    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    layers = drawing.modelspace().groupby("layer")
    assert drawing.units == ezdxf.units.MM
    assert not drawing.audit().has_errors
    for line, corners in zip(
        layers["OUTLINE"] + layers["PATCHES"], [BOARD.outline, *BOARD.patches], strict=True
    ):
        assert line.closed
        np.testing.assert_allclose(line.get_points("xy"), 1e3 * corners)
    circles = [(*c.dxf.center.vec2, c.dxf.radius) for c in layers["FEEDS"] + layers["CAVITIES"]]
    np.testing.assert_allclose(circles, [(3, -1.5, 0.1), (-4, 1.5, 0.1), (3, -2, 2.5)])
    assert layers["NOTES"][0].dxf.text.startswith('λ "rev B") 0 EOF')


def test_kicad_pads_join_each_feed_to_its_patch_with_y_down(tmp_path):
    write_kicad_footprint(tmp_path / "a.kicad_mod", BOARD)
    text = (tmp_path / "a.kicad_mod").read_text(encoding="utf-8")
    pads = re.findall(r'\(pad "(\d)" (\w+) \w+ \(at (\S+) (\S+)\)', text)
    assert {(n, kind, float(x), float(y)) for n, kind, x, y in pads} == {
        ("1", "thru_hole", 3, 1.5),
        ("1", "smd", 3, 2),
        ("2", "thru_hole", -4, -1.5),
        ("2", "smd", -4, -1),
    }
    outside_strings = re.sub(r'"(?:[^"\\\n]|\\.)*"', "", text)
    assert outside_strings.count("(") == outside_strings.count(")")
    assert "EOF" not in outside_strings
    assert "net tie" not in text
    assert "${" not in text


@pytest.mark.parametrize("ports", [1, 2, 9])
def test_touchstone_keeps_rows_and_columns_apart(tmp_path, ports):
    matrices = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ (0.1, 0.1j)
    sweep = Scattering(np.array([27e9, 28e9, 29e9]), matrices, "openEMS, λ/29 mesh", 75.0)
    write_touchstone(path := tmp_path / f"a.s{ports}p", sweep)
    np.testing.assert_allclose(skrf.io.Touchstone(path).s, matrices)
    back = read_touchstone(path)
    np.testing.assert_allclose(back.matrices, matrices)
    assert (back.impedance, back.frequencies.tolist()) == (75, [27e9, 28e9, 29e9])


def test_unequal_reference_impedances_become_50_ohm(save):
    text = "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    text += (
        "[Reference] 50 75\n[Number of Frequencies] 1\n[Network Data]\n1" + " 0" * 8 + "\n[End]\n"
    )
    matrix = read_touchstone(save("a.ts", text)).at(1e9)
    np.testing.assert_allclose(matrix, [[0, 0], [0, (75 - 50) / (75 + 50)]], atol=1e-9)


def test_hdf5_describes_itself_and_refuses_a_newer_version(irregular_array, tmp_path):
    write_patterns_h5(path := tmp_path / "a.h5", irregular_array)
    with h5py.File(path, "r+") as file:
        assert file["e_theta"].shape == (2, 5, 31, 60)
        assert (file["positions"].attrs["unit"], file.attrs["phase_origin"]) == ("m", "array")
        # At φ = 90° the unit vector of φ is −x.
        along_x = irregular_array[1].values[0, 15, 0, 2]
        assert file["e_phi"][1, 2, 0, 15] == pytest.approx(-along_x, abs=1e-6)
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match="newer Beamwright"):
        read_patterns_h5(path)


def test_a_layout_reads_back_with_one_row_for_each_element(tmp_path):
    layout = Layout.at([(1e-3, -2e-3, 0), (4e-3, 5e-3, 1e-4)], [0.5, -1], clusters=[1, 0])
    write_layout(tmp_path / "layout.csv", layout.with_ports(2))
    back = read_layout(tmp_path / "layout.csv")
    for name, column in vars(layout).items():
        np.testing.assert_allclose(getattr(back, name), column)


@pytest.mark.parametrize(
    ("ports", "last_row"), [(1, "1,29,5,2,90"), (2, "1,29,2,2,90,1"), (3, "1,29,1,2,90,2")]
)
def test_weights_read_back_and_name_a_port_only_where_there_are_several(tmp_path, ports, last_row):
    values = np.random.default_rng(0).normal(size=(2, 3, 6, 2)) @ (1, 1j)
    values[-1, -1, -1] = 2j
    path, frequencies = tmp_path / "weights.csv", np.array([27e9, 28e9, 29e9])
    write_weights(path, Weights(frequencies, values), ports)
    header, *rows = path.read_text().splitlines()
    assert header == "beam,frequency_ghz,element,amplitude,phase_deg" + ",port" * (ports > 1)
    assert rows[-1] == last_row
    np.testing.assert_allclose(read_weights(path).values, values)
    np.testing.assert_allclose(read_weights(path).frequencies, frequencies)
    path.write_text("\n".join([header, *rows[:-1], rows[0], ""]))
    with pytest.raises(InputError, match="missing or repeated"):
        read_weights(path)
    with pytest.raises(InputError, match="the columns are not element, x_mm"):
        read_layout(path)


def test_each_port_has_a_channel_of_its_own_in_the_beam_table(tmp_path):
    layout = Layout.at(CENTRES, clusters=[0, 0]).with_ports(2)
    write_beam_table(tmp_path / "a.csv", layout, np.array([[1, 1j, -1, -1j]]), 2, "lead")
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "beam,element,cluster,channel,code,phase_deg,amplitude,port",
        "0,0,0,0,0,0,1,0",
        "0,0,0,1,1,90,1,1",
        "0,1,0,2,2,180,1,0",
        "0,1,0,3,3,270,1,1",
    ]


@pytest.mark.parametrize(("ports", "version"), [(1, 1), (2, 2)])
def test_pattern_files_keep_the_ports_of_each_element(irregular_array, tmp_path, ports, version):
    layout = Layout.at(irregular_array[0].layout.xy[: 4 // ports]).with_ports(ports)
    written = [replace(at, layout=layout, values=at.values[..., :4]) for at in irregular_array]
    write_patterns_h5(tmp_path / "a.h5", written)
    write_ffd_set(tmp_path, written)
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["format_version"], "ports" in file.attrs) == (version, ports > 1)
    back = read_patterns_h5(str(tmp_path / "a.h5"))
    np.testing.assert_allclose(back[1].values, written[1].values, atol=1e-5)
    listed = read_patterns(tmp_path / "elements.txt")
    assert listed.ports[-1].path.name == {1: "element_3.ffd", 2: "element_1_port_1.ffd"}[ports]
    for found in (back[0].layout, listed.layout):
        assert found.ports == ports
        np.testing.assert_allclose(found.positions, layout.positions)


def test_a_dual_fed_patch_is_drilled_twice_and_ties_its_two_nets(tmp_path):
    patch = Patch(3e-3, Substrate(5e-4, 2.2), polarization="dual", feed=5e-4).geometry(28e9)
    artwork = Artwork.of("dual", patch, Layout.at(CENTRES, [0, np.pi / 2]), 8e-3 * CORNERS[[0, 2]])
    write_dxf(tmp_path / "a.dxf", artwork)
    layers = ezdxf.readfile(tmp_path / "a.dxf").modelspace().groupby("layer")
    holes = [(-4.5, 1), (-4, 0.5), (3, -2.5), (3.5, -2)]
    np.testing.assert_allclose([hole.dxf.center.vec2 for hole in layers["FEEDS"]], holes)
    assert len(layers["PATCHES"]) == 2
    write_kicad_footprint(tmp_path / "a.kicad_mod", artwork)
    text = (tmp_path / "a.kicad_mod").read_text(encoding="utf-8")
    assert re.findall(r'pad "(\d)" thru_hole', text) == ["1", "2", "3", "4"]
    assert re.findall(r'pad "(\d)" smd', text) == ["1", "3"]
    assert '(tags "net tie")' in text
