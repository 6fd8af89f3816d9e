"""Plots of arrays and pandas objects. matplotlib is imported when one is first drawn."""
