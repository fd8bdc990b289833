import subprocess
import sys

import beamwright


def test_every_public_name_loads_and_is_documented():
    assert "run" in beamwright.__all__
    assert [name for name in beamwright.__all__ if not getattr(beamwright, name).__doc__] == []


def test_importing_loads_no_solver():
    code = "import sys, beamwright; print({'prefect', 'cvxpy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
