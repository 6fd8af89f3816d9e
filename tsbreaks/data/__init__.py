"""Calendars, dates and the file reader."""
