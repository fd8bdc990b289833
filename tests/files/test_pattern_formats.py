import numpy as np
import pytest

from beamwright.arrays.directions import from_theta_phi
from beamwright.errors import InputError
from beamwright.files.inspection import inspect_file
from beamwright.files.patterns.sets import read_patterns


def test_every_format_gives_the_closed_form_field(dipole_files, dipole, save):
    for name, text in dipole_files.items():
        field = read_patterns(save(name, text)).ports[0].fields[0]
        # Just short of the back pole, the direction still tells which cut it is in.
        truth = dipole(from_theta_phi(np.minimum(field.theta, np.pi - 1e-7)[:, None], field.phi))
        assert field.shortfall is None, name
        assert np.abs(field.values - truth).max() < 1e-3, name
        assert field.mean_power == pytest.approx(1, abs=1e-3), name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_windows_saves_read_alike(dipole_files, save, encoding):
    for name, text in dipole_files.items():
        clean = inspect_file(save(name, text))
        assert inspect_file(save(name, text.replace("\n", "\r\n").encode(encoding))) == clean


def test_a_gain_table_of_the_front_half_has_the_directivity_of_a_cosine(save):
    lines = [
        f"{port} 28 {theta} {phi} {10 * np.log10(4 * np.cos(np.radians(theta)) + 1e-9) - port}"
        for port in (1, 0)
        for theta in range(0, 91, 5)
        for phi in range(0, 360, 30)
    ]
    path = save("range.txt", "\n".join(["port freq_GHz theta phi gain_dBi", *lines]))
    facts = inspect_file(path)
    assert (facts["ports"], facts["frequencies_ghz"], facts["phase_origin"]) == (2, [28], "element")
    assert facts["peak_directivity_dbi"] == pytest.approx(10 * np.log10(4), abs=0.01)
    assert facts["efficiency"] == pytest.approx(1, abs=0.002)


def test_feko_configurations_are_ports(dipole_files, save):
    blocks = (f"#Configuration Name: port{n}\n{dipole_files['a.ffe']}\n" for n in range(3))
    assert len(read_patterns(save("array.ffe", "".join(blocks))).ports) == 3


def test_a_glob_is_in_natural_order_and_brackets_are_plain(dipole_files, save, tmp_path):
    for n in range(1, 12):
        save(f"source_(f=10)_[{n}].ffs", dipole_files["a.ffs"])
    ports = read_patterns(tmp_path / "source_(f=10)_[*].ffs").ports
    assert [port.path.name for port in ports] == [f"source_(f=10)_[{n}].ffs" for n in range(1, 12)]
    ports[6].path.unlink()
    with pytest.raises(InputError, match="numbered 1 to 11, without 7"):
        read_patterns(tmp_path / "*.ffs")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.ffd", "180 37", "180 37000000", "grid points are over the limit"),
        ("a.ffd", "Frequencies 1", "Frequencies 2", "ends early"),
        ("a.ffd", "180 37", "180 36", "more rows than the header announces"),
        ("a.ffs", "3.0", "1.1", "version '1.1'"),
        ("a.ffs", "0 0 1", "0 1 0", "axes are turned"),
        ("a.ffe", "** no file header", "##File Type: Electric near field", "electric near field"),
        ("polar.cut", " 1 1 2\n", " 1 1 3\n", "near field"),
        ("polar.cut", " 1 1 2\n", " 4 1 2\n", "ICOMP 4"),
        ("dbi.txt", "Abs(Theta)", "Abs(Copol)", "'Copol'"),
        ("range.csv", "Eφ phase", "note", "no complete set of field columns"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(dipole_files, save, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_patterns(save(name, dipole_files[name].replace(old, new)))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.ffd").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(InputError, match="2,000 MB is over the limit"):
        inspect_file(tmp_path / "huge.ffd")
