"""Stationarity, unit-root, break and cointegration tests, with p-values for any formula."""

__version__ = "0.1.0"
