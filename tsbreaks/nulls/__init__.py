"""Null distributions: exact, tabulated, or simulated on demand."""
