"""Tests that pool the units of a panel."""
