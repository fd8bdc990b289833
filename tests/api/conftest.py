import matplotlib as mpl
import pytest

mpl.use("agg")


@pytest.fixture
def axes():
    from matplotlib.figure import Figure

    return Figure().subplots()
