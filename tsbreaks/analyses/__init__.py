"""Several tests, one conclusion."""
