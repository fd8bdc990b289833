"""Beamwright inside a user's own Prefect flow, on the ephemeral server that Prefect starts."""

import json

from flows.rig import python, written

PROGRAM = """
import json, sys, time
import numpy as np
import beamwright as bw

tasks = bw.tasks  # before Prefect, so that its import could change Prefect's settings

from prefect import flow, get_client, get_run_logger, task

CAMPAIGN = {
    "frequency": "28 GHz",
    "array": {"lattice": {"size": (np.int64(8), 1), "pitch": "0.5 lambda"}},
    "beams": {"directions": [{"u": 0}], "main_lobe_radius": 0.25, "max_sidelobe": "-12 dB"},
    "phases": {"effort": 0.02},
}
LIMITS = bw.Requirements(max_sidelobe_db=-14, max_gain_loss_db=1)
BEAMS = bw.Beams(bw.from_uv([0.0], [0.0]), bw.UvEllipse(0.13, 0.13))
PATCH = bw.Patch(3.2e-3, bw.Substrate(0.508e-3, 2.2, 0.0009), feed=0.64e-3)


@task
def campaign(out):
    return bw.run(CAMPAIGN, out, 1, quiet=True)


@flow
def study(out):
    get_run_logger().info("the user's own line")
    found = {"campaign": campaign.submit(out).result().verdict}

    lines = [bw.Design(30e9, layout=bw.lattice((n, 1), (5e-3, 5e-3)), beams=BEAMS) for n in (8, 20)]
    settings = bw.PhaseSettings(search=bw.PhaseSearch(effort=0.02))
    phased = tasks.optimize_phases.map(lines, LIMITS, settings, bw.Context(1))
    found["before"] = [tasks.evaluate(line, LIMITS).verdict for line in lines]
    found["after"] = [each.verdict for each in tasks.evaluate.map(phased, LIMITS).result()]

    pair = bw.Design(28e9, PATCH, bw.lattice((2, 1), (5.35e-3, 5.35e-3)))
    simulated = tasks.simulate_array.submit(pair, LIMITS, bw.FullwaveSettings(quality="draft"))
    found["ports"] = bw.Array(simulated.result()).network.nports

    def nested():
        runs = get_client(sync_client=True).read_task_runs()
        parents = ((run, run.task_inputs.get("__parents__", ())) for run in runs)
        return [run.name for run, of in parents if simulated.task_run_id in [p.id for p in of]]

    while not nested():  # task runs reach the server a moment late
        time.sleep(0.2)
    flows = get_client(sync_client=True).read_flow_runs()
    found |= {"nested": nested(), "subflows": [f.name for f in flows if f.parent_task_run_id]}
    return found


print("found:", json.dumps(study(sys.argv[1])))
"""


def test_a_user_composes_tasks_and_a_campaign_in_a_flow_of_their_own(tmp_path):
    program, log = written(tmp_path / "study.py", PROGRAM), tmp_path / "log"
    own = {
        "PREFECT_HOME": tmp_path / "prefect",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": 300,
    }
    with python(log, program, tmp_path / "out", **own) as process:
        assert process.wait(600) == 0, log.read_text()
    found = json.loads(log.read_text().partition("found:")[2].splitlines()[0])
    assert (found["campaign"], found["subflows"]) == ("pass", ["campaign"])
    assert (found["before"], found["after"]) == (["fail", "fail"], ["fail", "pass"])
    assert found["ports"] == 2 and found["nested"][0].startswith("Embedded patterns")
    assert "the user's own line" in log.read_text()
    assert "Task run 'optimize_phases" in log.read_text()
    assert not [path for path in (tmp_path / "prefect/storage").rglob("*") if path.is_file()]
