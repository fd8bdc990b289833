"""An antenna with a closed-form pattern, written out from each format's description."""

import numpy as np

FREQUENCY = 10e9
# Crossed short dipoles, tilted and out of phase, so that no sign or swap can hide.
MOMENT = np.array([0.8, 0.36j + 0.1, 0.4]) / np.linalg.norm([0.8, 0.36j + 0.1, 0.4])
VOLTS_FOR_1_W = np.sqrt(376.730313 / (2 * np.pi))


def dipole_vector(directions):
    """A lossless pattern: |E|² = 1.5 (1 − |p·r̂|²)."""
    return np.sqrt(1.5) * (MOMENT - directions * (directions @ MOMENT)[..., None])


def spherical(theta, phi, shift=(0, 0, 0)):
    t, p = np.radians(theta), np.radians(phi)
    radial = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_theta = np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], -1)
    along_phi = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    delay = np.exp(2j * np.pi * FREQUENCY / 299_792_458 * radial @ np.array(shift))
    field = dipole_vector(radial) * delay[:, None]
    return (field * along_theta).sum(-1), (field * along_phi).sum(-1)


def angles(thetas=range(0, 181, 10), phis=range(0, 361, 15), theta_fastest=True):
    grid = np.meshgrid(thetas, phis, indexing="xy" if theta_fastest else "ij")
    return (axis.ravel().astype(float) for axis in grid)


def rows(*columns, separator=" "):
    return "".join(separator.join(f"{v:.6e}" for v in row) + "\n" for row in np.transpose(columns))


def parts(first, second, scale=1.0):
    return [scale * part for field in (first, second) for part in (field.real, field.imag)]


def polar(first, second, level):
    return [x for f in (first, second) for x in (level(np.abs(f) + 1e-12), np.angle(f, deg=True))]


def decibels(magnitude):
    return 20 * np.log10(magnitude)


def ffd(shift=(0, 0, 0)):
    theta, phi = angles(range(-180, 181, 10), range(0, 181, 15), theta_fastest=False)
    data = rows(*parts(*spherical(theta, phi, shift), VOLTS_FOR_1_W))
    return f"-180 180 37\n0 180 13\nFrequencies 1\nFrequency {FREQUENCY:e}\n{data}"


def ffs(shift=(0, 0, 0), origin=(0, 0, 0)):
    theta, phi = angles()
    field = spherical(theta, phi, np.subtract(shift, origin))
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
        f"// #Frequencies\n1\n\n// Position\n{rows(*np.c_[list(origin)])}\n// zAxis\n0 0 1\n\n"
        "// xAxis\n1 0 0\n\n// Radiated/Accepted/Stimulated Power , Frequency\n"
        f"4\n4\n4\n{FREQUENCY:e}\n\n// >> Total #phi samples, total #theta samples\n25 19\n\n"
        f"// >> Phi, Theta, ...\n{rows(phi, theta, *parts(*field, 2 * VOLTS_FOR_1_W))}"
    )


def cst_text(first, second, names, quantity, unit, columns):
    a, b, c, d = names
    return (
        f"{a} [deg.]  {b} [deg.]  Abs({quantity})[{unit}]  Abs({c})[{unit}]  Phase({c})[deg.]  "
        f"Abs({d})[{unit}]  Phase({d})[deg.]  Ax.Ratio[dB]\n{'-' * 99}\n"
    ) + rows(first, second, 0 * first, *columns, 0 * first)


def cst_spherical(quantity, unit, level):
    theta, phi = angles(phis=range(-180, 180, 15))
    names = "Theta", "Phi  ", "Theta", "Phi  "
    return cst_text(theta, phi, names, quantity, unit, polar(*spherical(theta, phi), level))


def cst_circular(ludwig3):
    theta, phi = angles(phis=range(0, 360, 15))
    e_theta, e_phi = spherical(theta, phi)
    turn = np.exp(1j * np.radians(phi) * ludwig3)
    left, right = (e_theta - 1j * e_phi) / turn, (e_theta + 1j * e_phi) * turn
    columns = polar(left / np.sqrt(2), right / np.sqrt(2), decibels)
    return cst_text(theta, phi, ("Theta", "Phi", "Left ", "Right"), "Grlz", "dB", columns)


def cst_azimuth_elevation():
    elevation, azimuth = angles(range(-90, 91, 10), range(-180, 180, 10))
    e, a = np.radians(elevation), np.radians(azimuth)
    field = dipole_vector(np.c_[np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)])
    across = np.c_[np.cos(a), 0 * a, -np.sin(a)]
    upward = np.c_[-np.sin(a) * np.sin(e), np.cos(e), -np.cos(a) * np.sin(e)]
    columns = polar((field * across).sum(1), (field * upward).sum(1), decibels)
    names = "Elev.", "Azim.", "Azimu", "Eleva"
    return cst_text(elevation, azimuth, names, "Dir.", "dBi", columns)


def ffe(shift=(0, 0, 0)):
    theta, phi = angles()
    field = spherical(theta, phi, shift)
    total = decibels(np.linalg.norm(field, axis=0))
    return (
        f"** no file header\n#Frequency: {FREQUENCY:E}\n#No. of Theta Samples: 19\n"
        '#No. of Phi Samples: 25\n# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" '
        '"Gain(Theta)""Gain(Phi)""Gain(Total)"\n'
    ) + rows(theta, phi, *parts(*field, 0.37), total, total, total)


def cut(conical):
    text = ""
    for constant in range(0, 181, 10) if conical else range(0, 180, 15):
        swept = np.arange(0, 361, 15.0) if conical else np.arange(-180, 181, 10.0)
        pair = (swept, 0 * swept + constant)[:: -1 if conical else 1]
        head = f"{swept[0]} {swept[1] - swept[0]} {len(swept)} {constant} 1 {1 + conical} 2"
        text += f"{'' if conical else 'Field data'}\n{head}\n{rows(*parts(*spherical(*pair)))}"
    return text


def table():
    theta, phi = angles()
    data = rows(phi, theta, *polar(*spherical(theta, phi), decibels), separator=";")
    header = "Phi (°);Theta (°);Eθ (dBi);Eθ phase (°);Eφ (dBi);Eφ phase (°)"
    return f"Range 2\n{header}\n{data.replace('.', ',')}"
