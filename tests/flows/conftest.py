import tempfile

import pytest
from flows.rig import Watch


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty one."""
    monkeypatch.setenv("BEAMWRIGHT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def openems(tmp_path, monkeypatch):
    watch = Watch(tmp_path / "openems")
    monkeypatch.setenv("BEAMWRIGHT_OPENEMS_PYTHON", str(watch.python))
    yield watch
    watch.hold.unlink(missing_ok=True)
