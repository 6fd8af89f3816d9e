"""Searches over the dates of breaks."""
