"""Frames and clips in memory: their colour, geometry and time."""
