"""Arrays in, arrays out: least squares, lag search, break scans and the statistics.

A batch of series has time on its last axis, and T is its length. Regressors are rows too, so X has
shape (k, T). In a shape, "..." stands for any leading axes. A "basis" has orthonormal rows. RSS is
a residual sum of squares, L the lag operator and Δ = 1 - L.

Formulas count time from t = 1, and positions count from 0. A break "at tau" leaves ``tau``
observations in the old regime, so ``tau`` is also the position of the first new one. ``cuts`` are
such dates.

A statistic that is undefined for one series is NaN, so that the rest of its batch goes on. The
works cited are listed in the manual's bibliography.
"""
