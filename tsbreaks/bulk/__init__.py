"""The same tests on many series, real or simulated."""
