"""Stationarity, unit-root, break and cointegration tests, with p-values for any formula."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from tsbreaks import datasets, results
    from tsbreaks.bulk.screening import screen
    from tsbreaks.bulk.simulation import simulate
    from tsbreaks.comparison import Comparison, compare
    from tsbreaks.errors import TsbreaksError
    from tsbreaks.fitted import Fit
    from tsbreaks.model import Model, fit
    from tsbreaks.nulls.quadratic import CramerVonMises, WeightedChiSquare
    from tsbreaks.numerics.long_run import LongRunVariance
    from tsbreaks.panels.panel import fit_panel
    from tsbreaks.reader import read_table
    from tsbreaks.report.plots.power import plot_power
    from tsbreaks.report.result import TestResult
    from tsbreaks.report.saving import save
    from tsbreaks.systems.system import fit_system
    from tsbreaks.tables.estimates import estimates_table
    from tsbreaks.tables.unit_roots import unit_root_table

__version__ = "0.3.0"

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
    "estimates_table",
    "fit",
    "fit_panel",
    "fit_system",
    "plot_power",
    "read_table",
    "results",
    "save",
    "screen",
    "simulate",
    "unit_root_table",
]

# Each name is loaded when it is first used.
_HOMES = {
    "Comparison": "tsbreaks.comparison",
    "compare": "tsbreaks.comparison",
    "read_table": "tsbreaks.reader",
    "TsbreaksError": "tsbreaks.errors",
    "Fit": "tsbreaks.fitted",
    "Model": "tsbreaks.model",
    "fit": "tsbreaks.model",
    "fit_panel": "tsbreaks.panels.panel",
    "fit_system": "tsbreaks.systems.system",
    "CramerVonMises": "tsbreaks.nulls.quadratic",
    "WeightedChiSquare": "tsbreaks.nulls.quadratic",
    "LongRunVariance": "tsbreaks.numerics.long_run",
    "plot_power": "tsbreaks.report.plots.power",
    "TestResult": "tsbreaks.report.result",
    "screen": "tsbreaks.bulk.screening",
    "simulate": "tsbreaks.bulk.simulation",
    "save": "tsbreaks.report.saving",
    "estimates_table": "tsbreaks.tables.estimates",
    "unit_root_table": "tsbreaks.tables.unit_roots",
}


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'tsbreaks' has no attribute {name!r}")
    module = _importlib.import_module(_HOMES.get(name, f"tsbreaks.{name}"))
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
