"""Anything that a user brings, as frames for each view."""
