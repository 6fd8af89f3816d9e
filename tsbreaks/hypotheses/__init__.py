"""The tests: one registry, one door to a p-value, and a module for each family.

A module here states a test's model and hypotheses, checks its options and words its report. The
statistic is computed in `numerics`, and its null distribution in `nulls`. Start with `procedure`.

A batch ``y`` has shape (series, T). A cut is the number of observations before a break.
"""
