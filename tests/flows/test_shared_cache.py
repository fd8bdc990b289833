from flows.rig import ROW, python, written

from beamwright.files.results import read_summary


def test_two_campaigns_share_a_cache_but_not_a_result_folder(tmp_path, cache, openems, command):
    file, one, two = written(tmp_path / "row.toml", ROW), tmp_path / "one", tmp_path / "two"
    simulate = ("-m", "beamwright", "simulate", file, "--workers", 1, "--out")
    openems.hold.touch()
    with (
        python(tmp_path / "one.log", *simulate, one) as first,
        python(tmp_path / "two.log", *simulate, two) as second,
    ):
        openems.wait_for(2)
        status, output = command("run", file, "--out", one)
        assert status == 2
        assert "another run is writing this folder" in output
        openems.hold.unlink()
        assert (first.wait(), second.wait()) == (0, 0)

    assert sorted(start.parent for start in openems.starts) == sorted([first.pid, second.pid])
    assert (one / "array.s2p").read_text() == (two / "array.s2p").read_text()
    for folder in (one, two):
        runs = read_summary(folder)["fullwave"]
        assert (runs["runs_executed"], runs["runs_reused"]) == (1, 1)
