"""A design in, its coefficients and break dates out."""
