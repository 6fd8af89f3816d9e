"""Searches over the dates of breaks.

scan          regressions with a break at every candidate date, from one pass
piecewise     the lagged products of their residuals
search        unit-root statistics minimised over the dates
partition     the dates with the least RSS
bai_perron    tests for the number of breaks, and intervals for their dates
gls_dates     dates and intervals when the noise may be integrated
"""
