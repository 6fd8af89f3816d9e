import os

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


def _dataset(name):
    return pytest.fixture(scope="session")(lambda: tsb.datasets.load(name))


nile = _dataset("nile")
nelson_plosser = _dataset("nelson_plosser")
road = _dataset("uk_road_casualties")
interest = _dataset("us_real_interest")
income = _dataset("us_income_expenditure")
consumption = _dataset("uk_consumption")
