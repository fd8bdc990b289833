import errno
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from flows.rig import python

from beamwright.errors import InputError
from beamwright.files import results

KILLED_AT_A_RENAME = """
import os, signal, sys
from pathlib import Path
from beamwright.files import results

renames, rename = iter(range(9)), Path.rename
def fatal(*paths):
    if next(renames) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return rename(*paths)
Path.rename = fatal
with results.claim(Path(sys.argv[1])) as folder:
    results.publish(folder, {}, {"a.csv": lambda path: path.write_text("new")})
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results" / "out"


def publish(out, **texts):
    writers = {f"{name}.csv": lambda p, t=text: p.write_text(t) for name, text in texts.items()}
    with results.claim(out) as folder:
        results.publish(folder, {}, writers)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "summary.json")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_result_replaces_the_last_and_keeps_what_the_user_added(out):
    publish(out, a="old", b="old")
    (out / "notes").mkdir()
    (out / "notes" / "today.txt").write_text("mine")
    (out / "c.csv").write_text("mine too")
    publish(out, a="new", c="new")
    assert contents(out) == {
        "a.csv": "new",
        "c.csv": "new",
        "c.csv.kept": "mine too",
        "notes/today.txt": "mine",
    }
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json"])
@pytest.mark.parametrize("text", ["not JSON", '{"format_version": 1}', "[]"])
def test_a_folder_that_beamwright_did_not_write_is_refused(out, name, text):
    out.mkdir(parents=True)
    (out / name).write_text(text)
    for target in (out, out / name):
        with pytest.raises(InputError, match="did not write it"):
            publish(target, a="new")
    assert [path.read_text() for path in out.iterdir()] == [text]


def test_a_newer_versions_folder_is_refused(out):
    publish(out, a="old")
    (out / "summary.json").write_text(json.dumps({"generator": "beamwright", "format_version": 99}))
    with pytest.raises(InputError, match="newer Beamwright"):
        publish(out, a="new")


def test_the_working_directory_is_never_replaced(out, monkeypatch):
    publish(out, a="old")
    (out / "inner").mkdir()
    monkeypatch.chdir(out / "inner")
    with pytest.raises(InputError, match="working directory"):
        publish(out, a="new")


def test_a_second_run_on_one_folder_is_refused(out):
    with results.claim(out), ThreadPoolExecutor() as pool:
        with pytest.raises(InputError, match="another run is writing"):
            pool.submit(publish, out, a="second").result()
        publish(out, a="first")
    assert contents(out) == {"a.csv": "first"}


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), KeyboardInterrupt()]
)
def test_a_failure_while_writing_leaves_the_last_result(out, error):
    def fail(path):
        path.write_text("half")
        raise error

    publish(out, a="old")
    with pytest.raises(type(error)), results.claim(out) as folder:
        results.publish(folder, {}, {"a.csv": fail})
    assert contents(out) == {"a.csv": "old"}
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("rename", [0, 1])
def test_sigkill_while_publishing_loses_nothing(out, tmp_path, rename):
    publish(out, a="old")
    with python(tmp_path / "log", "-c", KILLED_AT_A_RENAME, out, rename) as process:
        assert process.wait() == -signal.SIGKILL
    assert not out.exists() or contents(out) == {"a.csv": "old"}
    with results.claim(out):
        assert contents(out) == {"a.csv": "old"}
    assert list(out.parent.iterdir()) == [out]
