"""Anything that a user brings, as frames per view; and frames as y4m and previews."""
