import os
import sys

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

import tsbreaks as tsb

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=20,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """TSBREAKS_SLOW_SHARE=2/6 keeps every sixth slow test, starting from the second.

    The examples of the docs are always kept.
    """
    turn, parts = map(int, os.environ.get("TSBREAKS_SLOW_SHARE", "0/1").split("/"))
    slow = [item for item in items if item.get_closest_marker("slow")]
    slow = [item for item in slow if item.path.name != "test_docs.py"]
    others = {id(item) for i, item in enumerate(slow) if (i - turn) % parts}
    items[:] = [item for item in items if id(item) not in others]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def _dataset(name):
    return pytest.fixture(scope="session")(lambda: tsb.datasets.load(name))


nile = _dataset("nile")
nelson_plosser = _dataset("nelson_plosser")
road = _dataset("uk_road_casualties")
interest = _dataset("us_real_interest")
income = _dataset("us_income_expenditure")
consumption = _dataset("uk_consumption")
denmark = _dataset("denmark")
