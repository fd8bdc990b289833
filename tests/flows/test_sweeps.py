import csv
import tomllib

import numpy as np
import pytest
from flows.rig import CHIP, written
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from beamwright.api.outcome import Outcome, load_result
from beamwright.campaign import parse_campaign
from beamwright.campaign.tables.sweep import with_settings
from beamwright.codesign.verdict import Requirement
from beamwright.errors import InputError, SolverError
from beamwright.execution.context import Context
from beamwright.files.results import read_summary
from beamwright.flows import launch, sweeps
from beamwright.optimizers.pareto import non_dominated
from beamwright.reports.blocks import KeyFigure


def swept(text):
    return parse_campaign(tomllib.loads(CHIP + text))


def stand_in(results):
    """Gives each point in turn an error, or a sidelobe level that must be under −10 dB."""
    results = iter(results)

    def execute(campaign, out, context):
        if isinstance(level := next(results), Exception):
            raise level
        out.mkdir()
        limit = Requirement("Level", level, "at most", -10, "dB", "test")
        return Outcome(out, (limit,), (KeyFigure("Worst sidelobe", level, "dB", "test"),), (), {})

    return execute


def sweep_ambient(out, results, table=""):
    values = [f"{20 + n} degC" for n in range(len(results))]
    campaign = swept(f"[sweep]\n{table}\nvalues.thermal.ambient = {values}")
    return sweeps.sweep(campaign, out, Context(1), stand_in(results))


def front(outcome):
    return [point["name"] for point in outcome.summary["sweep"]["points"] if point["non_dominated"]]


def test_the_front_is_that_of_pymoo():
    costs = np.random.default_rng(0).integers(0, 6, (60, 3)).astype(float)
    expected = NonDominatedSorting().do(costs, only_non_dominated_front=True)
    assert set(non_dominated(costs)) == set(expected)


def test_any_key_can_be_set_and_the_file_is_left_as_it_is():
    content = {"a": {"layers": [{"t": 1}, {"t": 2}]}, "sweep": {}}
    changed = with_settings(content, {"a.layers[1].t": 5, "b.c": [1], "seed": 3})
    assert changed == {"a": {"layers": [{"t": 1}, {"t": 5}]}, "b": {"c": [1]}, "seed": 3}
    assert content["a"]["layers"][1] == {"t": 2}


def test_a_real_sweep_goes_on_past_a_point_that_fails(tmp_path, command):
    table = """
    [sweep]
    minimize = ["Hottest junction, nominal"]
    [sweep.values]
    "thermal.chips.placed[0].power" = ["4 W", "2 V", "2 W"]
    """
    out = tmp_path / "out"
    status, output = command("thermal", written(tmp_path / "c.toml", CHIP + table), "--out", out)
    assert status == 3
    assert "point 1 cannot run" in output

    with (out / "sweep.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["verdict"], row["non_dominated"]) for row in rows] == [
        ("pass", "0"),
        ("error", "0"),
        ("pass", "1"),
    ]
    double, single = (float(rows[n]["Hottest junction, nominal (°C)"]) - 25 for n in (0, 2))
    assert double == pytest.approx(2 * single)
    assert read_summary(out / "points" / "2")["verdict"] == "pass"
    points = load_result(out).points
    assert {name: point.chips["power_w"][0] for name, point in points.items()} == {"0": 4, "2": 2}
    assert '<a href="points/2/report.html">' in (out / "report.html").read_text()


def test_a_trade_off_keeps_both_ends_and_a_missed_requirement_cannot_win(tmp_path):
    table = 'minimize = ["worst sidelobe"]\nmaximize = ["thermal.ambient"]'
    outcome = sweep_ambient(tmp_path / "out", [-20.0, -12.0, -15.0, SolverError("x"), -5.0], table)
    assert front(outcome) == ["0", "2"]
    assert not outcome.passed
    assert any(warning.endswith("These points do not pass: 4.") for warning in outcome.warnings)


def test_a_misspelt_objective_costs_only_a_warning(tmp_path):
    outcome = sweep_ambient(tmp_path / "out", [-12.0, -20.0], 'minimize = ["Worst sidelob"]')
    assert "Did you mean 'worst sidelobe'?" in outcome.warnings[0]
    assert front(outcome) == ["1"]
    assert outcome.passed


def test_a_sweep_in_which_nothing_runs_fails_as_its_points_did(tmp_path):
    with pytest.raises(SolverError, match="diverged\nEvery point"):
        sweep_ambient(tmp_path / "out", [SolverError("diverged")] * 2)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('thermal.ambeint = ["20 degC"]', "Did you mean 'ambient'"),
        ('thermal.ambient = "20 degC"', "needs a list"),
        ("thermal.ambient = []", "needs a list"),
        ('"thermal.heatsink.layers[3].thickness" = ["1 mm"]', "no place for"),
        ('thermal.ambient.low = ["1 degC"]', "no place for"),
        ('"thermal..ambient" = [1]', "is not a key"),
        ('execution.memory = ["1 GB"]', "cannot be swept"),
        ("", "nothing is swept"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(line, message):
    with pytest.raises(InputError, match=message):
        launch.check(swept(f"[sweep.values]\n{line}"))
