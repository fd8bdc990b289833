import subprocess
import sys

# EpsilonMOEA derives from a pymoo algorithm, so the others import its module only on use.
CODE = """
import importlib, pkgutil, sys
import beamwright.optimizers as package
for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
    if not module.name.endswith("epsilon_moea"):
        importlib.import_module(module.name)
assert "beamwright.optimizers.tiling.search" in sys.modules
print(*{"cvxpy", "pymoo.algorithms", "moocore", "scipy.stats"} & set(sys.modules))
"""


def test_importing_the_optimizers_loads_no_solver():
    assert subprocess.check_output([sys.executable, "-c", CODE], text=True).split() == []
