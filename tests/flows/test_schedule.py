import re
import signal

import httpx
import pytest
from flows.rig import CHIP, ROW, descendants, has_ended, python, until, written

from beamwright.files.results import read_summary
from beamwright.flows.changes import changes


def test_a_schedule_fires_twice_and_the_second_run_reuses_the_first(tmp_path, cache, openems):
    file, out, log = written(tmp_path / "row.toml", ROW), tmp_path / "runs", tmp_path / "log"
    options = ("--every", "10s", "--timezone", "Asia/Tokyo", "--port", 0, "--out", out)
    openems.hold.touch()
    with python(
        log, "-m", "beamwright", "schedule", file, *options, PREFECT_RUNNER_POLL_FREQUENCY=2
    ) as process:

        def seen(pattern):
            assert process.poll() is None, log.read_text()
            return re.findall(pattern, log.read_text())

        def records(kind):
            return httpx.post(f"{url}/api/{kind}/filter", timeout=60).json()

        [url] = until(lambda: seen(r"http://127\.0\.0\.1:\d+"))
        openems.wait_for(1)
        written(file, "seed = 7" + ROW)
        until(lambda: seen("skipped, for the previous run is still going"))
        openems.hold.unlink()
        until(lambda: len(seen(r"Z: pass\.")) >= 2)

        [deployment] = records("deployments")
        assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        assert {"row-result", "row-changes"} == {item["key"] for item in records("artifacts")}
        until(lambda: any("cached" in task["name"] for task in records("task_runs")))
        assert "Prefect" in httpx.get(url, timeout=60).text
        assert len(openems.starts) == 2

        openems.hold.touch()
        written(file, ROW.replace("0.06 lambda", "0.05 lambda"))
        openems.wait_for(3)
        children = descendants(process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    until(lambda: all(map(has_ended, children)))
    assert "Traceback" not in log.read_text()

    first, second, *_ = sorted(out.glob("*Z"))
    counts = [read_summary(folder)["fullwave"] for folder in (first, second)]
    assert [(runs["runs_executed"], runs["runs_reused"]) for runs in counts] == [(2, 0), (0, 2)]
    news = (second / "changes.md").read_text(encoding="utf-8")
    assert news.startswith(f"Changed since {first.name}:\n\n- seed: none → 7\n\n")


def test_changes_name_inputs_verdicts_and_figures():
    def summary(power, junction, finished):
        return {
            "campaign": {"name": "a", "chips": [{"x": "0 mm", "power": power}]},
            "provenance": {"finished": finished, "numpy": "2.0"},
            "verdict": "pass" if junction < 125 else "fail",
            "requirements": [{"name": "Junction", "met": junction < 125}],
            "figures": [{"name": "Hottest", "value": junction, "unit": "°C"}],
        }

    before = summary("2 W", 90.0, "Monday")
    assert changes(before, summary("2 W", 90.0001, "Tuesday")) == []
    assert changes(before, summary("4 W", 155.0, "Tuesday")) == [
        "chips[0].power: 2 W → 4 W",
        "Verdict: pass → fail",
        "Requirement “Junction”: met → missed",
        "Hottest: 90.00 °C → 155.00 °C",
    ]


def test_cron_is_read_in_its_time_zone():
    from beamwright.flows.orchestration.schedules import timetable

    when = timetable("30 2 * * 1", None, "Asia/Tokyo")
    assert when.first.utctimetuple()[3:7] == (17, 30, 0, 6)
    assert (when.schedule.cron, when.schedule.timezone) == ("30 2 * * 1", "Asia/Tokyo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give one of --cron and --every"),
        (["--cron", "0 2 * * *", "--every", "1h"], "Give one of --cron and --every"),
        (["--every", "6"], "Write it like 30min"),
        (["--every", "0s"], "out of range"),
        (["--cron", "at night"], "names no time"),
        (["--cron", "0 2 30 2 *"], "names no time"),
        (["--every", "1h", "--timezone", "Mars/Olympus"], "Europe/Amsterdam"),
    ],
)
def test_a_bad_timetable_is_refused(tmp_path, command, options, message):
    file = written(tmp_path / "chip.toml", CHIP)
    status, output = command("schedule", file, "--out", tmp_path / "runs", "--port", 0, *options)
    assert status == 2
    assert message in output
