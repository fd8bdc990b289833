import json
import math
import re
from typing import Annotated

import pytest
from pydantic import TypeAdapter, ValidationError
from typer.testing import CliRunner

from beamwright.campaign import read_campaign
from beamwright.campaign.quantities import quantity
from beamwright.cli import app
from beamwright.errors import InputError

CAMPAIGN = """# Größe: 4 × 4
frequency = "28 GHz"
[array]
lattice = { size = [4, 4], pitch = "5350 µm" }
[beams]
directions = [{ theta = "30°" }]
main_lobe_radius = 0.3
"""


def convert(text, unit):
    adapter = TypeAdapter(Annotated[float, quantity(unit, "1 x")])
    return adapter.validate_python(text, context={"wavelength": 0.01})


@pytest.mark.parametrize(
    ("unit", "expected", "spellings"),
    [
        ("Hz", 28.5e9, "28.5GHz|28.5 ghz|28,5 GHz|28500 mhz|2.85e10 Hz|28.5\u00a0GHz"),
        ("m", 5e-3, "0.5λ|λ/2|1/2 lambda|.5 wavelengths|0.5 λ₀|5 MM|5000 µm|5000um"),
        ("m", 0.508e-3, "20 mil|20 mils|0.02 in"),
        ("degC", 25, "25 °C|25°C|25 C|25℃|25 ºC|25 deg C|298.15 K|77 °F"),
        ("delta_degC", 10, "10 K|10 °C|18 °F"),
        ("W/m^2/K", 3e3, "3000 W/m²K|3000 W/(m²·K)|3000 W/m2K|3 kW m⁻² K⁻¹|0.3 W/cm^2-°C"),
        ("W/m/K", 390, "390 W/mK|390 w/mk|390 W/m·K|390 W/(m K)|390 W/m/K"),
        ("K/W", 10, "10 °C/W|10 C/W|10 K/W"),
        ("W", 0.1, "20 dBm|100 mW|0.1W"),
        ("rad", -math.pi / 6, "-30°|−30 Deg|- 30 degrees"),
    ],
)
def test_quantities_as_people_type_them(unit, expected, spellings):
    for text in spellings.split("|"):
        assert convert(text, unit) == pytest.approx(expected), text


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (28, "Hz", "has no unit"),
        ("1,500 MHz", "Hz", "Write 1.500 or 1500"),
        ("1 500 MHz", "Hz", "not a number with a unit"),
        ("28 mm", "Hz", "not a unit of this quantity"),
        ("30 percent", "rad", "not a unit of this quantity"),
        ("25 deg", "degC", "not a unit of this quantity"),
        ("5 mm + 1", "m", "not a unit of this quantity"),
        ("1e999 m", "m", "not a finite number"),
        ("λ/0", "m", "not a finite number"),
    ],
)
def test_doubtful_quantities_are_refused(text, unit, message):
    with pytest.raises(ValidationError, match=message):
        convert(text, unit)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_windows_saves_give_the_same_campaign(save, encoding):
    clean = read_campaign(save("a.toml", CAMPAIGN))
    assert clean.array.lattice.pitch == pytest.approx((5.35e-3, 5.35e-3))
    assert read_campaign(save("a.toml", CAMPAIGN.replace("\n", "\r\n").encode(encoding))) == clean


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("frequency = 28 GHz", "Put a quantity in quotes"),
        ("name = “demo”", "curled the quotes"),
        ("name = demo", "Put text in quotes"),
        ('name = "C:\\Users\\me"', "Write a Windows path with /"),
        ("seed = 1,5", "decimal point"),
        ("seed = 1\nseed = 2", "given twice"),
        ('name = "Решётка"'.encode("cp1251"), "Save it as UTF-8"),
    ],
)
def test_slips_get_advice(save, line, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        read_campaign(save("a.toml", line))


def test_a_backslash_that_toml_takes_for_an_escape_still_parts_folders(save, tmp_path):
    path = save("a.toml", 'frequency = "1 GHz"\n[array]\npositions = "data\\new\\table.csv"')
    assert read_campaign(path).array.positions.file == tmp_path / "data" / "new" / "table.csv"


def test_init_writes_a_valid_campaign_and_never_overwrites(tmp_path):
    path = tmp_path / "new" / "campaign.toml"
    assert CliRunner().invoke(app, ["init", str(path)]).exit_code == 0
    assert read_campaign(path).array.elements > 1
    path.write_text("mine")
    assert "exists already" in str(CliRunner().invoke(app, ["init", str(path.parent)]).exception)
    assert path.read_text() == "mine"


def test_inspect_prints_text_or_json(dipole_files, save):
    path = str(save("a.ffs", dipole_files["a.ffs"]))
    facts = json.loads(CliRunner().invoke(app, ["inspect", path, "--json"]).output)
    assert facts["frequencies_ghz"] == [10]
    text = CliRunner().invoke(app, ["inspect", path]).output
    assert re.search(rf"Peak directivity +{facts['peak_directivity_dbi']:.5g} dBi", text)
