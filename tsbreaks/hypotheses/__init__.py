"""The tests: one registry, one door to a p-value, and a module for each family."""
