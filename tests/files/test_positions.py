import numpy as np
import openpyxl
import pytest

from beamwright.arrays.layout import Layout
from beamwright.campaign import parse_campaign
from beamwright.errors import InputError
from beamwright.files.positions import read_positions
from beamwright.files.result_tables import write_layout

XY = [(-5.357, 1.25), (0.5, -2.125), (12.0, 0.0)]
ROWS = "-5.357,1.25\n0.5,-2.125\n12,0\n"
CLEAN = f"x_mm,y_mm\n{ROWS}"
KICAD = """### Footprint positions - created on 2026-01-05 ###
## Unit = mm, Angle = deg.
# Ref     Val           Package       PosX       PosY       Rot  Side
AE1       Patch 28 GHz  Patch_28   -5.3570     1.2500    0.0000  top
AE2       Patch         Patch_28    0.5000    -2.1250   90.0000  top
AE3       Patch         Patch_28   12.0000     0.0000    0.0000  top
"""
SAVES = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "code page": f"# Größe\n{CLEAN}".encode("cp1252"),
    "Cyrillic title": f"Решётка 3,\n\n{CLEAN}".encode("cp1251"),
    "micrometres": "X (µm),Y (µm)\n-5357,1250\n500,-2125\n12000,0".encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted decimal commas": 'x_mm,y_mm\n"-5,357","1,25"\n"0,5","-2,125"\n12,0\n',
    "title and footer": f"Array of 3 x 1\n{CLEAN}\nTotal,7.143\nSaved on 5 May\n",
    "blanks": "Element number  X [mm]  Y [mm]\n1 -5.357 1.25\n2 .5 −2.125\n3 1.2E1 0 # edge\n",
    "header in a comment": "# y_mm x_mm\n1.25 -5.357\n-2.125 0.5\n0 12\n",
    "row of units": f"X,Y\nmm,mm\n{ROWS}",
    "unit in a comment": f"% Positions in millimetres\n{ROWS}",
    "units in the cells": "Mid X,Mid Y\n-5.357mm,1.25mm\n0.05 cm,-2.125mm\n12mm,0mm\n",
    "numbers and no header": "# unit: mm\n1 -5.357 1.25\n2 0.5 -2.125\n3 12 0\n",
    "names and no header": "# unit: mm\nA1\t-5.357\t1.25\nA2\t\t0.5\t-2.125\nA3\t12\t0\n",
    "sorted by another column": "element,x_mm,y_mm\n1,0.5,-2.125\n2,12,0\n0,-5.357,1.25\n",
    "empty rows and columns": ",x_mm,y_mm,,\n,-5.357,1.25,,\n,,,,\n,0.5,-2.125,,\n,12,0,,\n",
    "KiCad": KICAD,
}


def layout_of(folder, positions):
    content = {"frequency": "29.9792458 GHz", "array": {"positions": positions}}
    return parse_campaign(content, folder / "campaign.toml").array.given_layout()


@pytest.mark.parametrize("name", SAVES)
def test_each_way_of_saving_gives_the_clean_result(save, tmp_path, name):
    save("a.csv", SAVES[name])
    np.testing.assert_allclose(1e3 * layout_of(tmp_path, "a.csv").xy, XY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"x,y\n{ROWS}", "states no unit"),
        (f"x (furlong),y (furlong)\n{ROWS}", "'furlong' is not a unit"),
        (f"lat,lon\n{ROWS}", "no columns x and y among 'lat', 'lon'"),
        ("x_mm\ty_mm\n1,234\t5\n2,500\t6\n", "line 2: '1,234' may have a decimal mark"),
        ("x_mm;y_mm\n1.234;5,5\n2;6\n", "line 2: '1.234' may have a decimal mark"),
        ("x_mm,y_mm\n1,5,2,5\n", "line 2: this row has 4 cells"),
        ("x_mm y_mm z_mm\n1 2 3\n4 5\n", "line 3: this row has 2 cells"),
        ("1 0.5 0\n2 0.7 0\n3 0.2 0\n", "may be x or the element's number"),
        ("0.5,1,2,3\n0.7,2,3,4\n", "which of 4 numbers"),
        (f"{CLEAN}#REF!,4\n", "line 5: '#REF!'"),
        (f"{CLEAN}not placed,tbd\n", "line 5: 'not placed'"),
        (f"{CLEAN}12,0\n", "lines 4 and 5 put two elements in one place"),
        ("x_mm,y_mm\n", "no rows follow the header"),
        ("", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(save, tmp_path, text, message):
    save("a.csv", text)
    with pytest.raises(InputError, match=message):
        layout_of(tmp_path, "a.csv")


def test_keys_settle_what_the_file_leaves_open(save, tmp_path):
    save("a.txt", "a b c\n7 0.5 0\n9 0.25 1\n")
    keys = {"file": "a.txt", "unit": "λ", "columns": ["skip", "y", "x"]}
    np.testing.assert_allclose(layout_of(tmp_path, keys).xy, [(0, 5e-3), (10e-3, 2.5e-3)])
    save("a.csv", CLEAN)
    with pytest.raises(InputError, match="the file is in mm, but `unit` is m"):
        layout_of(tmp_path, {"file": "a.csv", "unit": "m"})


def test_antennas_are_picked_from_a_board_and_centred(save, tmp_path):
    save("a.pos", f"{KICAD}C1  1uF, 10 V  C_0402  40.0000  40.0000  0.0000  top\n## End\n")
    layout = layout_of(tmp_path, {"file": "a.pos", "select": "ae*", "centre": True})
    np.testing.assert_allclose(1e3 * layout.xy, np.subtract(XY, (3.3215, -0.4375)))
    np.testing.assert_allclose(layout.rotations, [0, np.pi / 2, 0])


@pytest.mark.parametrize("source", ["result", "result\\layout.csv"])
def test_a_result_comes_back_with_rotations_and_clusters(tmp_path, source):
    layout = Layout.at(1e-3 * np.c_[XY, [0, 1, 2]], [0, 1, -2], clusters=[1, 0, 1])
    (tmp_path / "result").mkdir()
    write_layout(tmp_path / "result" / "layout.csv", layout)
    back = layout_of(tmp_path, source)
    np.testing.assert_allclose(back.positions, layout.positions)
    np.testing.assert_allclose(back.rotations, layout.rotations)
    assert back.clusters.tolist() == [1, 0, 1]


def test_a_workbook_is_searched_for_its_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the array"])
    sheet = book.create_sheet("Rev A")
    for row in (["Positions"], [], ["X (mm)", "Y (mm)"], *XY):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_allclose(1e3 * layout_of(tmp_path, "a.xlsx").xy, XY)
    book.copy_worksheet(sheet)["A4"] = 1.5
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="Set `sheet`"):
        layout_of(tmp_path, "a.xlsx")
    assert layout_of(tmp_path, {"file": "a.xlsx", "sheet": "rev a copy"}).xy[0, 0] == 1.5e-3


def test_too_many_elements_are_refused(save):
    path = save("a.csv", "x_mm,y_mm\n" + "".join(f"{n},0\n" for n in range(20_001)))
    with pytest.raises(InputError, match="20,001 elements are over the limit of 20,000"):
        read_positions(path)
    with pytest.raises(InputError, match="1,000,000 rows are over the limit"):
        read_positions(save("a.csv", "1,2\n" * 10**6))
