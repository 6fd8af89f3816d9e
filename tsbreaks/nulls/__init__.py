"""Null distributions: exact, tabulated, or simulated on demand.

Under Gaussian shocks a statistic's law has a formula (`classical`, `mackinnon`, `quadratic`), or is
that of an `experiment`, which `simulated` looks up in `tables` or runs. For a bootstrap, `sieve`
fits a series' noise under H0 and `resampling` draws from it. `tails` turns any of these into a
p-value.

Time is on the last axis. A batch of series has shape (series, T), and a basis, which is
orthonormal, (k, T).
"""
