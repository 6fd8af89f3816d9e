"""The class of every result, for annotations and ``isinstance``. The calls build them.

Examples
--------
>>> import tsbreaks as tsb
>>> from tsbreaks.results import Breaks
>>> isinstance(tsb.fit("flow ~ 1", tsb.datasets.load("nile")).find_breaks(), Breaks)
True
"""

from tsbreaks.analyses.correlogram import Correlogram
from tsbreaks.analyses.diagnosis import Diagnosis
from tsbreaks.analyses.drop1 import Terms
from tsbreaks.analyses.find_breaks import Breaks
from tsbreaks.analyses.integration_order import IntegrationOrder
from tsbreaks.analyses.monitoring import Monitoring
from tsbreaks.analyses.outliers import Outliers
from tsbreaks.analyses.persistence import Persistence
from tsbreaks.analyses.residual_tests import ResidualTests
from tsbreaks.analyses.responses import Responses
from tsbreaks.analyses.search import Search
from tsbreaks.analyses.seasonal_stationarity import SeasonalStationarity
from tsbreaks.analyses.seasonal_unit_roots import SeasonalUnitRoots
from tsbreaks.analyses.select_deterministics import Selection
from tsbreaks.analyses.variance_breaks import VarianceBreaks
from tsbreaks.bulk.screening import Screening
from tsbreaks.comparison import Comparison
from tsbreaks.estimation.noise.local_level import LocalLevel
from tsbreaks.estimation.noise.process import Noise
from tsbreaks.fitted import Fit
from tsbreaks.forecasting.forecast import Forecast
from tsbreaks.panels.diagnosis import PanelDiagnosis
from tsbreaks.panels.panel import Panel
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult
from tsbreaks.report.summary import Summary
from tsbreaks.systems.causality import Causality
from tsbreaks.systems.rank import Rank
from tsbreaks.systems.system import System
from tsbreaks.systems.vecm import Vecm
from tsbreaks.tables.estimates import EstimatesTable
from tsbreaks.tables.unit_roots import UnitRootTable

__all__ = [
    "Breaks",
    "Causality",
    "Comparison",
    "Correlogram",
    "Diagnosis",
    "EstimatesTable",
    "Fit",
    "Forecast",
    "IntegrationOrder",
    "LocalLevel",
    "Monitoring",
    "Noise",
    "Outliers",
    "Panel",
    "PanelDiagnosis",
    "Persistence",
    "Rank",
    "ResidualTests",
    "Responses",
    "Result",
    "Screening",
    "Search",
    "SeasonalStationarity",
    "SeasonalUnitRoots",
    "Selection",
    "Summary",
    "System",
    "Terms",
    "TestResult",
    "UnitRootTable",
    "VarianceBreaks",
    "Vecm",
]
