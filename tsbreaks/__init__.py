"""Stationarity, unit-root, break and cointegration tests, with p-values for any formula."""

from tsbreaks import datasets
from tsbreaks.comparison import Comparison, compare
from tsbreaks.data.reader import read_table
from tsbreaks.errors import TsbreaksError
from tsbreaks.fitted import Fit
from tsbreaks.model import Model, fit
from tsbreaks.nulls.quadratic import CramerVonMises, WeightedChiSquare
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.plots.power import plot_power
from tsbreaks.report.result import TestResult
from tsbreaks.screening import screen
from tsbreaks.simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "CramerVonMises",
    "Fit",
    "LongRunVariance",
    "Model",
    "TestResult",
    "TsbreaksError",
    "WeightedChiSquare",
    "compare",
    "datasets",
    "fit",
    "plot_power",
    "read_table",
    "screen",
    "simulate",
]
