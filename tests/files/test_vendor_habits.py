"""What HFSS, CST, Feko, GRASP and KiCad do beyond their formats' descriptions.

Each file is written here, from the closed-form dipole or from a known matrix, in the manner of the
tool that it is named for.
"""

import numpy as np
import pytest
from files.dipole import (
    VOLTS_FOR_1_W,
    angles,
    cst_text,
    decibels,
    parts,
    polar,
    rows,
    spherical,
)

from beamwright.arrays.directions import from_theta_phi
from beamwright.errors import InputError
from beamwright.files.inspection import inspect_file
from beamwright.files.patterns.sets import read_patterns
from beamwright.files.touchstone import read_touchstone

# Any dipole moment is at right angles to some direction, where the power is 1.5.
DIRECTIVITY_DBI = 10 * np.log10(1.5)
VOLTS_FOR_HALF_A_WATT = VOLTS_FOR_1_W / np.sqrt(2)


def ludwig3(theta, phi):
    e_theta, e_phi = spherical(theta, phi)
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    return e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos


def circular(theta, phi):
    along_x, along_y = ludwig3(theta, phi)
    return (along_x + 1j * along_y) / np.sqrt(2), (along_x - 1j * along_y) / np.sqrt(2)


def hfss(thetas, phis):
    """With no frequency, and with counts and angles in full precision."""
    head = "".join(f"{axis[0]:.16e} {axis[-1]:.16e} {len(axis)}\n" for axis in (thetas, phis))
    return head + rows(*parts(*spherical(*angles(thetas, phis, False)), VOLTS_FOR_1_W))


def cst_source(frequencies, accepted=0.5, radiated=0.5):
    """All the powers come first, then all the fields. Lines end in blanks, and φ closes."""
    theta, phi = angles()
    text = (
        "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n"
        f"// #Frequencies\n{len(frequencies)} \n\n// Position\n0 0 0 \n\n// zAxis\n0 0 1 \n\n"
        "// xAxis\n1 0 0 \n\n// Radiated/Accepted/Stimulated Power , Frequency \n"
    )
    text += "".join(f"{radiated:e} \n{accepted:e} \n5.0e-01 \n{f:e} \n\n" for f in frequencies)
    for block in range(len(frequencies)):
        scale = VOLTS_FOR_1_W * np.sqrt(radiated) * 1j**block
        field = (scale * part for part in spherical(theta, phi))
        text += "\n// >> Total #phi samples, total #theta samples\n25 19\n\n// >> Phi, Theta: \n"
        text += rows(phi, theta, *parts(*field))
    return text


def cst_plot(names, field, quantity, unit, level, **ranges):
    theta, phi = angles(**ranges)
    columns = polar(*field(theta, phi), level)
    columns[1::2] = np.mod(columns[1::2], 360)
    return cst_text(theta, phi, ("Theta", "Phi  ", *names), quantity, unit, columns)


def in_volts(magnitude):
    return VOLTS_FOR_HALF_A_WATT * magnitude


def feko(thetas, phis, exponent_digits):
    theta, phi = angles(thetas, phis)
    field = spherical(theta, phi)
    levels = [decibels(np.abs(part) + 1e-20) for part in (*field, np.linalg.norm(field, axis=0))]
    numbers = np.transpose([theta, phi, *parts(*field, 0.21), *levels])
    return (
        "##File Type: Far field\n##File Format: 6\n##Source: crossed\n##Date: 2026-02-03 10:20:30\n"
        "** A comment\n\n#Configuration Name: Only\n#Request Name: Sphere\n#Frequency: 1.0E+10\n"
        f"#Coordinate System: Spherical\n#No. of Theta Samples: {len(thetas)}\n"
        f"#No. of Phi Samples: {len(phis)}\n#Result Type: Directivity\n#No. of Header Lines: 1\n"
        '#    "Theta"    "Phi"    "Re(Etheta)"    "Im(Etheta)"    "Re(Ephi)"    "Im(Ephi)"    '
        '"Directivity(Theta)""Directivity(Phi)""Directivity(Total)"\n'
    ) + "".join(
        "".join(
            np.format_float_scientific(x, 8, False, exp_digits=exponent_digits).upper().rjust(19)
            for x in row
        )
        + "\n"
        for row in numbers
    )


def fortran(number):
    """A mantissa below 1, as in 0.1500000000E+02."""
    exponent = int(np.floor(np.log10(abs(number)))) + 1 if number else 0
    return f"{number / 10.0**exponent:14.10f}E{exponent:+03d}"


def grasp(icomp, swept, constants, conical=False, title="Cut{:<100}", radial=()):
    field, text = {1: spherical, 2: circular, 3: ludwig3}[icomp], ""
    for constant in constants:
        pair = (swept, np.full(len(swept), float(constant)))[:: -1 if conical else 1]
        text += f"{title.format(constant)}\n{fortran(swept[0])}{fortran(swept[1] - swept[0])} "
        text += f"{len(swept):4}{fortran(constant)}{icomp:5}{1 + conical:5}{2 + bool(radial):5}\n"
        for row in np.transpose(parts(*field(*pair))):
            text += "".join(map(fortran, (*row, *radial))) + "\n"
    return text


SPHERICAL, LUDWIG3 = ("Theta", "Phi  "), ("Horiz", "Verti")
OPEN_CIRCLE = range(0, 360, 15)
THROUGH_THE_POLE, NARROW = np.arange(-180, 181, 10.0), np.linspace(-6.3, 6.3, 15)
WHOLE = {
    "phi_from_minus_180.ffd": lambda: hfss(range(0, 181, 10), range(-180, 181, 15)),
    "sphere_twice.ffd": lambda: hfss(range(-180, 181, 10), range(0, 361, 15)),
    "phi_from_0.txt": lambda: cst_plot(
        SPHERICAL, spherical, "V  ", "V  ", in_volts, phis=OPEN_CIRCLE
    ),
    "ludwig3.txt": lambda: cst_plot(LUDWIG3, ludwig3, "V  ", "V  ", in_volts, phis=OPEN_CIRCLE),
    "commented.txt": lambda: (
        "# A model's field, 1 of 2.\n#\n" + cst_plot(SPHERICAL, spherical, "E  ", "   ", np.abs)
    ),
    "short_exponents.ffe": lambda: feko(range(0, 181, 10), range(0, 361, 15), 1),
    "long_exponents.ffe": lambda: feko(range(0, 181, 10), range(0, 361, 15), 3),
    "circular.cut": lambda: grasp(2, THROUGH_THE_POLE, range(0, 180, 15)),
    "ludwig3.cut": lambda: grasp(3, THROUGH_THE_POLE, range(0, 180, 15)),
    "half_cuts.cut": lambda: grasp(
        2, np.arange(0, 181, 10.0), OPEN_CIRCLE, title="Realized gain at phi = {:8.3f}"
    ),
}
PARTIAL = {
    "one_cut.ffd": lambda: hfss(range(-180, 181, 10), [0]),
    "sector.ffe": lambda: feko(range(20, 131, 10), range(45, 301, 15), 1),
    "three_cuts.cut": lambda: grasp(3, np.arange(0, 181, 10.0), (0, 45, 90)),
    "narrow_spherical.cut": lambda: grasp(1, NARROW, range(0, 180, 45)),
    "narrow_circular.cut": lambda: grasp(2, NARROW, range(0, 180, 45)),
    "narrow_ludwig3.cut": lambda: grasp(3, NARROW, range(0, 180, 45)),
    "narrow_conical.cut": lambda: grasp(1, np.arange(0, 361, 15.0), (0, 3.15, 6.3), conical=True),
}


def error_of(field, dipole):
    """The largest distance from the closed form."""
    truth = dipole(from_theta_phi(np.minimum(field.theta, np.pi - 1e-7)[:, None], field.phi))
    return np.abs(field.values - truth).max()


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_sphere_gives_the_dipole_and_its_directivity(name, save, dipole):
    path = save(name, WHOLE[name]())
    assert error_of(read_patterns(path).ports[0].fields[0], dipole) < 1e-4
    assert inspect_file(path)["peak_directivity_dbi"] == pytest.approx(DIRECTIVITY_DBI, abs=0.05)


@pytest.mark.parametrize("name", PARTIAL)
def test_part_of_the_sphere_is_read_and_called_too_little(name, save, dipole):
    path = save(name, PARTIAL[name]())
    assert error_of(read_patterns(path).ports[0].fields[0], dipole) < 1e-4
    facts = inspect_file(path)
    assert "Too little of the sphere" in facts["notes"][-1]
    assert facts["efficiency"] is None


def test_the_front_half_alone_has_no_field_behind_it(save):
    """The dipole radiates alike in opposite directions, so half of its power is lost."""
    text = cst_plot(SPHERICAL, spherical, "E  ", "   ", np.abs, thetas=range(0, 91, 5))
    facts = inspect_file(save("front.txt", text))
    assert facts["peak_directivity_dbi"] == pytest.approx(10 * np.log10(3), abs=0.05)
    assert "zero beyond the last θ" in facts["notes"][-1]


def test_a_grasp_near_field_is_refused(save):
    with pytest.raises(InputError, match="near field"):
        inspect_file(save("near.cut", grasp(1, NARROW, (0, 90), radial=(0.3, -0.1))))


def test_each_frequency_of_a_cst_source_has_its_own_field(save, dipole):
    fields = read_patterns(save("a.ffs", cst_source([9e9, 10e9, 11e9]))).ports[0].fields
    assert [field.frequency for field in fields] == [9e9, 10e9, 11e9]
    for block, field in enumerate(fields):
        assert error_of(field, lambda d, block=block: 1j**block * dipole(d)) < 1e-4


def test_an_element_map_names_the_ports_that_have_no_file(dipole_files, save):
    lines = [
        f"A[1,{n}]dipole_10GHz_1:1 element_{n} {0:.16e}   {0.015 * n:.16e}   {0:.16e}   "
        for n in range(1, 8)
    ]
    listing = save("map.txt", "\n".join(["Source Name    File Name    X    Y    Z", *lines, ""]))
    for n in (1, 2):
        save(f"element_{n}.ffd", dipole_files["a.ffd"])
    with pytest.raises(InputError, match="missing: ports 3 to 7"):
        inspect_file(listing)
    for n in range(3, 8):
        save(f"element_{n}.ffd", dipole_files["a.ffd"])
    patterns = read_patterns(listing)
    assert patterns.phase_origin == "element"
    np.testing.assert_allclose(patterns.layout.xy, np.outer(range(1, 8), (0, 0.015)))


def passive(ports):
    """A symmetric S-matrix with no two entries of a triangle alike."""
    entries = np.random.default_rng(ports).normal(size=(ports, ports, 2)) @ (1, 1j)
    return 0.8 * (entries + entries.T) / np.linalg.norm(entries + entries.T, 2)


def magnitudes_and_angles(row):
    """Four entries on a line, and the rest on further lines."""
    pairs = [f"{abs(entry):.12g} {np.angle(entry, deg=True):.12g}" for entry in row]
    return "".join(f"    {'  '.join(pairs[n : n + 4])} \n" for n in range(0, len(row), 4))


def at_50_ohms(matrix, impedances):
    """By way of Z = √R (1 + S)(1 − S)⁻¹ √R."""
    one, root = np.eye(len(matrix)), np.diag(np.sqrt(impedances))
    z = root @ (one + matrix) @ np.linalg.inv(one - matrix) @ root
    return (z - 50 * one) @ np.linalg.inv(z + 50 * one)


def test_cst_ports_accept_what_their_touchstone_file_says(save, tmp_path):
    matrix = passive(11)
    accepted = 1 - np.sum(np.abs(matrix) ** 2, axis=0)
    for n, share in enumerate(accepted):
        save(f"source_(f=10)_[{n + 1}].ffs", cst_source([10e9], share / 2, 0.6 * share / 2))
    head = '! Parameters = {a=1; b=-2.5}\n! Ports: !\\s*([0-9]+) ("")\n# GHz S MA R 50\n10'
    touchstone = save("run.s11p", head + "".join(map(magnitudes_and_angles, matrix)))
    np.testing.assert_allclose(read_touchstone(touchstone).at(10e9), matrix, atol=1e-10)
    fields = [port.fields[0] for port in read_patterns(tmp_path / "*.ffs").ports]
    np.testing.assert_allclose([field.accepted for field in fields], accepted, atol=1e-5)
    np.testing.assert_allclose([field.mean_power for field in fields], 0.6 * accepted, atol=1e-3)


def test_hfss_terminal_data_names_its_ports_after_the_option_line(save):
    matrix = np.triu(passive(4))  # not symmetric, so that rows and columns cannot be swapped
    names = "".join(f"! Port[{n}] = A[1,{n}]dipole_T1\n" for n in range(1, 5))
    head = f"! Variables:\n!   scan = -(f*sin(t)) rad\n!\n# GHz S MA R 50.000000\n{names}10"
    sweep = read_touchstone(save("a.s4p", head + "".join(map(magnitudes_and_angles, matrix))))
    np.testing.assert_allclose(sweep.at(10e9), matrix, atol=1e-10)


def test_hfss_modal_data_gives_its_impedances_in_comments(save):
    matrix, impedances = passive(5), [31.0, 62.0, 48.0, 55.0, 27.5]
    text = "!Data is not renormalized\n# GHZ S MA\n! Modal data exported\n"
    for frequency in (9, 10):
        text += f"{frequency}{''.join(map(magnitudes_and_angles, matrix))}"
        text += "! Gamma         !   0 210 0 210 0 210 0 210\n!    0 210\n"
        text += "! Port Impedance{} 0  {} 0  {} 0  {} 0\n!    {} 0\n\n".format(*impedances)
    sweep = read_touchstone(save("a.s5p", text))
    np.testing.assert_allclose(sweep.at(10e9), at_50_ohms(matrix, impedances), atol=1e-8)


@pytest.mark.parametrize(
    ("reference", "triangle", "end"),
    [("[Reference] 50 75\n0.5 20", True, ""), ("[Reference] \n50 75 0.5 20", False, "[End]\n")],
)
def test_version_2_splits_its_references_and_may_hold_a_triangle(save, reference, triangle, end):
    matrix = passive(4)
    data = "".join(
        f"{magnitudes_and_angles(row[: n + 1] if triangle else row).rstrip()} !row {n + 1}\n"
        for n, row in enumerate(matrix)
    )
    text = (
        f"[Version] 2.0\n# MHz S MA R 50\n[Number of Ports] 4\n![Options]\n!  order = 2\n"
        f"{reference}\n[Number of Frequencies] 2\n{'[Matrix Format] Lower' * triangle}\n"
        f"[Network Data]\n0{data}10000{data}{end}"
    )
    sweep = read_touchstone(save("a.ts", text))
    assert sweep.frequencies.tolist() == [0, 10e9]
    np.testing.assert_allclose(sweep.at(10e9), at_50_ohms(matrix, [50, 75, 0.5, 20]), atol=1e-8)


POINTS = [(-21.5, 103.25, 0.5), (4.75, -8.0, -0.25), (12.0, 3.5, 0.0)]
LISTS = {
    "command in a comment": (
        None,
        "# Station 2 (48 of 256)\n# - made by: python map.py --in=20260203.csv --out=b.txt\n",
        "Dipole{n:03} {x:.4f} {y:.4f} {z:.4f}",
    ),
    "prose and tabs": (
        "m",
        '# Given as "east", "north", "height". Units are meters.\n'
        "# Format: name east north height\n# a name has 8 letters at most\n",
        "Dipole{n}\t{x}\t{y}\t{z}",
    ),
    "leading zeros": ("m", "# Units are meters.\n\n", "Tile{n:02} {x:07.2f} {y:07.2f} {z:07.2f}"),
    "two bare columns": (None, "", "{x:g},{y:g}"),
    "KiCad 4, commas in values": (
        "mm",
        "### Module positions - created on 02/03/26 10:20:30 ###\n## Unit = mm, Angle = deg.\n"
        "## Side : bottom\n# Ref     Val              Package      PosX      PosY      Rot  Side\n",
        "R{n}        49.9 Ohm, 1%, 0201   R_0201_0.6x0.3mm  {x:9.4f} {y:9.4f}  180.0000  bottom",
    ),
    "KiCad's CSV": (
        None,
        "Ref,Val,Package,PosX,PosY,Rot,Side\n",
        '"AE{n}","Patch","Patch_28",{x:f},{y:f},-90.000000,top',
    ),
}


@pytest.mark.parametrize("name", LISTS)
def test_lists_of_stations_and_boards(save, name):
    unit, head, row = LISTS[name]
    lines = [row.format(n=n + 1, x=x, y=y, z=z) for n, (x, y, z) in enumerate(POINTS)]
    facts = inspect_file(save("a.txt", head + "\n".join(lines) + "\n\n"))
    assert (facts["elements"], facts["unit"]) == (3, unit)
    assert (facts["x_range"], facts["y_range"]) == ([-21.5, 12], [-8, 103.25])
    assert facts["z_range"] == ([-0.25, 0.5] if "{z" in row else [0, 0])
