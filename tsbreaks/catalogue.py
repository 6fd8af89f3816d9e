"""Every test of the package, and the analyses that the command line offers beside them."""

from __future__ import annotations

from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.rows import Test
from tsbreaks.panels import rows as panels
from tsbreaks.systems import rows as systems

OF_FITS: tuple[Test, ...] = registry.TESTS
OF_SYSTEMS: tuple[Test, ...] = systems.TESTS
OF_PANELS: tuple[Test, ...] = panels.TESTS
TESTS = (*OF_FITS, *OF_SYSTEMS, *OF_PANELS)

# What runs several tests for one conclusion, or estimates: each name, and its public method.
FIT_ANALYSES = {
    "verdict": "diagnose",
    "diagnosis": "diagnose",
    "drop1": "drop1",
    "breaks": "find_breaks",
    "outliers": "find_outliers",
    "variance-breaks": "find_variance_breaks",
    "monitor": "monitor",
    "order": "integration_order",
    "deterministics": "select_deterministics",
    "persistence": "persistence",
    "residuals": "residual_tests",
    "ecm": "ecm",
    "multipliers": "multipliers",
}
SYSTEM_ANALYSES = {
    "vecm": "vecm",
    "causality": "causality_test",
    "ecm": "ecm",
    "responses": "impulse_responses",
    "decomposition": "variance_decomposition",
}
PANEL_ANALYSES = {"verdict": "diagnose"}
