"""Arrays in, arrays out: least squares, lag search, break scans and the statistics.

A batch of series has time on its last axis. A break "at tau" leaves ``tau`` observations in
the old regime, so ``tau`` is also the zero-based position of the first new one.
"""
